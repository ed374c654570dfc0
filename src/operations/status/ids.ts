// Lists the `@id`s that runs have stored: the ids that a table's records have in the system that they came from.

import { RowgraftError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { pairsIn, spacesOf } from '../../ledger/writes/external-ids.js';
import { buildModel } from '../../model/build.js';
import { findTable, typeNamed } from '../../model/names.js';
import { primaryKeyOf } from '../../model/types.js';
import { readCatalogue } from '../../postgres/catalogue/index.js';
import type { Pool } from '../../postgres/connection/pool.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import { findRecords } from '../../postgres/statements/lookups.js';
import { quoted, suggestion } from '../../text.js';

/** A record's id in another system, and its primary key here. */
export interface ExternalId {
  readonly id: string;
  readonly key: Readonly<Record<string, string>>;
  /** The scope of the runs that stored the id. */
  readonly scope: Readonly<Record<string, string>>;
}

/** The ids from one source of a table's records, by scope and then by id. Those of deleted records are left out. */
export async function* externalIds(
  pool: Pool,
  ledger: Ledger | undefined,
  typeName: string,
  source: string,
): AsyncGenerator<ExternalId> {
  const catalogue = await inTransaction(pool, (connection) =>
    readCatalogue(connection, { [typeName]: { table: typeName } }),
  );
  const model = buildModel(catalogue);
  const type =
    model.types.find(({ spec }) => typeName.includes('.') && findTable([spec], typeName)) ?? typeNamed(model, typeName);
  const spaces = ledger ? await spacesOf(ledger, type.spec.table) : [];
  const primary = primaryKeyOf(type);
  if (!ledger || !primary || !spaces.some((space) => space.source === source)) {
    const known = [...new Set(spaces.map((space) => space.source))];
    throw new RowgraftError(`${type.name} has no ids from the source ${quoted(source)}. ${suggestion(source, known)}`);
  }
  // Where a policy or a privilege hides records, there is no telling which are gone.
  const isVisible = !type.spec.rowSecurity && type.spec.privileges?.select !== false;
  for (const space of spaces.filter((candidate) => candidate.source === source)) {
    const scope = JSON.parse(space.scope) as ExternalId['scope'];
    for await (const pairs of pairsIn(ledger, space)) {
      const ids = pairs.map(([id, key]) => ({ id, values: JSON.parse(key) as string[] }));
      const search = { type, parts: primary.parts, indexed: true };
      const found = isVisible
        ? await findRecords(
            pool,
            search,
            ids.map(({ values }) => values),
            [],
          )
        : undefined;
      const stillThere = found && new Set(found.map(({ probe }) => probe));
      for (const { id, values } of ids.filter((_, index) => stillThere?.has(index) ?? true)) {
        yield { id, key: Object.fromEntries(primary.columns.map(({ name }, part) => [name, values[part]!])), scope };
      }
    }
  }
}
