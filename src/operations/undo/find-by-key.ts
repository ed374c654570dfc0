// Finds the records that a user means by a type and a key, for `trace`. Runs may have declared keys and tables of their
// own, and worked under roles that see different records, so the search is made in each way that some run has seen the
// tables.

import { messageOf, refusal, RowgraftError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { pinnedOfJournalledRuns } from '../../ledger/runs/runs.js';
import { findPairs, spacesOf } from '../../ledger/writes/external-ids.js';
import { getOrAdd } from '../../maps.js';
import type { Migration } from '../../migrate/definition/migration.js';
import { columnNamed, findNamed, findTable, findType, typeNamed } from '../../model/names.js';
import { type CompiledModel, type KeyPart, primaryKeyOf, type RecordType } from '../../model/types.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import { readValue } from '../../model/values/notation.js';
import { readCatalogue } from '../../postgres/catalogue/index.js';
import { inSavepoint } from '../../postgres/connection/transaction.js';
import { classifyError, isDatabaseError } from '../../postgres/errors.js';
import { type Connection, searchPathOf } from '../../postgres/sql.js';
import { findRecords } from '../../postgres/statements/lookups.js';
import { identityOf } from '../../postgres/statements/stamps.js';
import { parsePinned } from '../../run/pinned.js';
import { modelOfPast, onTables } from '../../run/tables.js';
import { quoted } from '../../text.js';

/** The values of one of a table's keys, or any columns by name. */
export type TraceKey = string | readonly string[] | Readonly<Record<string, string>>;

/** One way to read the user's key: some columns, and a text for each. */
interface Probe {
  readonly parts: readonly KeyPart[];
  readonly texts: readonly string[];
}

/** How a run saw the tables, which decides the names of types and keys, and the records that a policy shows. */
interface View {
  readonly searchPath: string;
  readonly migration: Migration;
}

/** One for each way in which runs have seen the tables, after the connection's own. */
async function viewsOf(connection: Connection, ledger: Ledger | undefined): Promise<View[]> {
  const searchPath = await searchPathOf(connection);
  const views = new Map<string, View>();
  const add = (migration: Migration): unknown =>
    getOrAdd(views, JSON.stringify([migration.model, migration.session]), () => ({ searchPath, migration }));
  add({ model: {}, session: {} } as Migration);
  for await (const text of ledger ? pinnedOfJournalledRuns(ledger) : [])
    for (const { migration } of parsePinned(text).files) add(migration);
  return [...views.values()];
}

/**
 * Finds the records that have the key in any of the views, each as its identity in the journal. Throws if there are
 * none.
 */
export async function recordsWith(
  connection: Connection,
  ledger: Ledger | undefined,
  typeName: string,
  key: TraceKey,
): Promise<{ type: RecordType; found: Set<string> }> {
  const views = await viewsOf(connection, ledger);
  const catalogue = await readCatalogue(
    connection,
    Object.assign({ [typeName]: { table: typeName } }, ...views.map(({ migration }) => migration.model)),
  );
  const models = new Map<string, CompiledModel>();
  const typed = views.flatMap((view) => {
    const model = getOrAdd(models, JSON.stringify(view.migration.model), () =>
      modelOfPast(catalogue, view.migration.model),
    );
    const type = findType(model, typeName) ?? model.types.find(({ spec }) => findTable([spec], typeName));
    return type ? [{ view, type }] : [];
  });
  const type = typed[0]?.type ?? typeNamed([...models.values()][0]!, typeName);
  if (identityOf(type).length === 0)
    throw new RowgraftError(`${type.name} has no key whose columns are never empty, so its records cannot be traced`);
  if (type.spec.redirects) throw refusal('table-not-journalled', { table: type.name });

  const found = new Set<string>();
  const failures: unknown[] = [];
  const keysById = await keysWithId(ledger, type, key);
  const viewsOfTable = typed.filter((seen) => seen.type.spec.table === type.spec.table);
  for (const { view, type: typeInView } of viewsOfTable) {
    // The savepoint takes back the view's role and settings, as well as any error.
    await connection.query('savepoint view');
    try {
      await onTables(connection, view, view.migration, async () => {
        const byId = keysById?.map((texts) => ({ parts: primaryKeyOf(typeInView)!.parts, texts }));
        for (const probe of byId ?? probesFor(typeInView, key)) {
          for (const json of await keysFound(connection, typeInView, probe)) found.add(json);
        }
      });
    } catch (error) {
      // One view may fail where others work: a policy may need a setting that it lacks, or its role may be gone.
      if (!isDatabaseError(error) || classifyError(error) === 'transient') throw error;
      failures.push(error);
    }
    await connection.query('rollback to savepoint view; release savepoint view');
  }
  if (found.size > 0) return { type, found };
  if (failures.length === viewsOfTable.length)
    throw new RowgraftError(`${type.name} cannot be read: ${messageOf(failures[0])}`);
  const keys = new Set(
    viewsOfTable.flatMap((seen) =>
      seen.type.keys.map(({ columns }) => `(${columns.map(({ name }) => name).join(', ')})`),
    ),
  );
  const given = quoted(typeof key === 'string' ? key : Object.values(key).join(', '));
  throw new RowgraftError(
    `there is no ${type.name} for ${given}. Its keys are ${[...keys].join(' and ')}; any column can be given as name=value.`,
  );
}

const ID_PREFIX = '@id=';

function isByName(key: TraceKey): key is Readonly<Record<string, string>> {
  return typeof key === 'object' && !Array.isArray(key);
}

/** If the key is `@id=VALUE`: the primary keys that have that id, from any source. Otherwise undefined. */
async function keysWithId(
  ledger: Ledger | undefined,
  type: RecordType,
  key: TraceKey,
): Promise<string[][] | undefined> {
  const [only, ...others] = isByName(key) ? Object.entries(key).map((pair) => pair.join('=')) : [key].flat();
  if (others.length > 0 || !only?.startsWith(ID_PREFIX)) return undefined;
  if (!ledger) return [];
  const keys: string[][] = [];
  for (const space of await spacesOf(ledger, type.spec.table)) {
    for (const [, json] of await findPairs(ledger, space, [only.slice(ID_PREFIX.length)]))
      keys.push(JSON.parse(json) as string[]);
  }
  return keys;
}

/** The ways to read a key. A comma may stand between its values, or be a part of one value. */
function probesFor(type: RecordType, key: TraceKey): Probe[] {
  const byName = (pairs: readonly (readonly [name: string, text: string])[]): Probe => ({
    parts: pairs.map(([name]) => ({ column: columnNamed(type, name) })),
    texts: pairs.map(([, text]) => text),
  });
  if (isByName(key)) return [byName(Object.entries(key))];
  const given = [key].flat();
  const [only] = given;
  const readings = given.length === 1 && only?.includes(',') ? [given, only.split(',')] : [given];
  return readings.flatMap((texts) => {
    const pairs = texts.flatMap((text) => {
      const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
      return name !== undefined && findNamed(type.columns, name) ? [[name, value] as const] : [];
    });
    if (pairs.length === texts.length) return byName(pairs);
    return type.keys.filter(({ parts }) => parts.length === texts.length).map(({ parts }) => ({ parts, texts }));
  });
}

async function keysFound(connection: Connection, type: RecordType, { parts, texts }: Probe): Promise<string[]> {
  try {
    const values = parts.map(({ column }, index) => readValue(column, texts[index]!, {}));
    const rows = await inSavepoint(connection, () =>
      findRecords(connection, { type, parts, indexed: true }, [values], identityOf(type)),
    );
    return rows.map((row) => JSON.stringify(row.texts));
  } catch (error) {
    // A value that a key's column cannot hold is meant for another key.
    if (error instanceof InvalidValue || classifyError(error) === 'row') return [];
    throw error;
  }
}
