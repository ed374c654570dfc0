// Questions about a table's columns that the write plan asks, and that the pipeline also asks before a run.

import type { Shape } from '../../graph/flat/node.js';
import { holdersOf } from '../../model/scope.js';
import {
  type Column,
  columnsSetBy,
  holdsKey,
  type KeyedReference,
  type RecordType,
  scopeText,
} from '../../model/types.js';
import { storedColumns } from '../../model/virtual-columns.js';
import { identityOf } from '../../postgres/statements/stamps.js';

/**
 * The foreign keys for which a shape gives a column as a plain value, not through a link. Columns that the scope fills
 * do not count, since they need no lookup.
 */
export function directReferences({ type, columns, mode }: Shape): KeyedReference[] {
  if (mode === 'find') return [];
  const isGiven = (column: Column): boolean =>
    (columns.includes(column) || column.initial !== undefined) && scopeText(type, column) === undefined;
  // A column's own default could put a new record under another tenant's, so it is looked up as a given value is.
  const chain = type.scopeChain?.limitsRun ? type.scopeChain.references : [];
  const leavesScopeToDefault = (reference: KeyedReference): boolean =>
    chain.includes(reference) && reference.foreignKey.columns.some(({ constantDefault }) => constantDefault != null);
  return type.references
    .filter(holdsKey)
    .filter((reference) => columnsSetBy(reference).some(isGiven) || leavesScopeToDefault(reference));
}

/** Whether the scope gives a column of a composite foreign key its value, before the referenced record is known. */
export function isGivenByScope({ from, foreignKey }: KeyedReference, column: Column): boolean {
  return foreignKey.columns.length > 1 && scopeText(from, column) !== undefined;
}

/** The `not null` columns to which no mapping, link, default or scope gives a value. */
export function unfilledColumns(type: RecordType, shapes: readonly Shape[]): Column[] {
  const filled = shapes.flatMap(({ columns, fields, links, plannedLinks }) => [
    ...storedColumns(columns.slice(0, fields.length)),
    ...links.slice(0, plannedLinks).flatMap(columnsSetBy),
  ]);
  return type.columns.filter(
    (column) =>
      column.mandatory &&
      !column.required &&
      column.initial === undefined &&
      scopeText(type, column) === undefined &&
      !filled.includes(column),
  );
}

/**
 * Whether a column could say which tenant a record belongs to: a mandatory reference or id that the scope does not fix.
 */
export function mayNameTenant(type: RecordType, column: Column): boolean {
  const isReference = type.references.some(({ foreignKey }) => foreignKey?.columns.includes(column));
  return (
    (column.mandatory || !column.nullable) &&
    scopeText(type, column) === undefined &&
    (isReference || /_id$|[a-z]I[dD]$/.test(column.name))
  );
}

/** The columns that name a record in a list of keys. A join table may have no key but its two sides. */
export function listingColumns(type: RecordType): readonly Column[] {
  const identity = identityOf(type);
  const { references, needsAll } = holdersOf(type);
  return identity.length > 0 || !needsAll ? identity : [...new Set(references.filter(holdsKey).flatMap(columnsSetBy))];
}
