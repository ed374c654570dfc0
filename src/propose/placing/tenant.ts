// Guesses whether a column such as `account_id` divides the database among tenants. If so, the proposed migration gets
// a `scope` on that column, and a parameter for its value.

import { splitWords, wordsOf } from '../../migrate/cells/words.js';
import { mandatoryReferences } from '../../model/scope-chains.js';
import { holdersOf } from '../../model/scope.js';
import type { Column, CompiledModel, RecordType } from '../../model/types.js';
import { stemOfId } from './implied-references.js';
import type { Placement } from './placement.js';
import { lineage } from './routes.js';

/** A column that says, in many tables, which tenant a record belongs to. */
export interface Tenant {
  readonly column: string;
  /** The name of the parameter through which a run is given its tenant. */
  readonly parameter: string;
  readonly tables: readonly string[];
}

const USUAL_NAMES = new Set(['tenant', 'account', 'organisation', 'workspace', 'team', 'site', 'shop']);
const FEWEST_TABLES = 3;

/** Whether a column is in a key such as `unique (account_id, email)`. A key of ids alone only joins two tables. */
function isInNaturalKey({ keys }: RecordType, name: string): boolean {
  return keys.some(
    ({ columns }) =>
      columns.some((column) => column.name === name) && columns.some((column) => stemOfId(column) === undefined),
  );
}

/** Describes a column as the tenant, if enough tables share it. A usual name for a tenant needs less evidence. */
function asTenant(model: CompiledModel, column: Column): Tenant | undefined {
  const stem = stemOfId(column);
  if (stem === undefined || column.computed) return undefined;
  const tables = model.types.filter(({ spec }) => !spec.isPartition);
  const isPrimaryKeyOf = ({ keys }: RecordType): boolean =>
    keys.some(
      ({ primary, columns }) => primary && columns.length === 1 && columns.every(({ name }) => name === column.name),
    );
  const sharing = tables.filter(
    (type) => type.columns.some(({ name }) => name === column.name) && !isPrimaryKeyOf(type),
  );
  const keyedCount = sharing.filter((type) => isInNaturalKey(type, column.name)).length;
  const isLikely = USUAL_NAMES.has(wordsOf(stem).join())
    ? keyedCount > 0 || sharing.length * 3 >= tables.length
    : keyedCount > 1 && sharing.length * 2 >= tables.length;
  if (!isLikely || sharing.length < FEWEST_TABLES) return undefined;
  const parameter = splitWords(stem).join('_');
  return {
    column: column.name,
    parameter: /^[a-z]\w*$/.test(parameter) ? parameter : 'tenant',
    tables: sharing.map(({ name }) => name),
  };
}

/** Whether the file gives this column for each row. The column is then an ordinary foreign key, not a scope. */
function isFilled({ places }: Placement, name: string): boolean {
  const words = wordsOf(name).slice(0, -1);
  return [...places].some(
    ([field, { route, column }]) =>
      column.name === name ||
      (words.every((word) => wordsOf(field.name).includes(word)) &&
        lineage(route).some(({ via }) =>
          via?.reference.foreignKey?.columns.some((keyColumn) => keyColumn.name === name),
        )),
  );
}

/**
 * The tenant column of the target, or of the records above it. If there are several, the one that the most tables have
 * is chosen.
 */
export function tenantOf(model: CompiledModel, placement: Placement): Tenant | undefined {
  const types = new Set([placement.targetRoute.type]);
  for (const type of types) {
    for (const { to } of [...holdersOf(type).references, ...mandatoryReferences(type)]) types.add(to);
  }
  return [...types]
    .flatMap((type) =>
      type.columns.flatMap((column) => {
        const tenant = asTenant(model, column);
        return tenant?.tables.includes(type.name) && !isFilled(placement, column.name) ? tenant : [];
      }),
    )
    .sort((a, b) => b.tables.length - a.tables.length)[0];
}
