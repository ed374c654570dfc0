import { wordsOf } from '../../migrate/cells/words.js';
import {
  type Column,
  fillsItself,
  holdsKey,
  type KeyedReference,
  primaryKeyOf,
  type RecordType,
  scopeText,
} from '../../model/types.js';
import { isForeignKey } from './implied-references.js';
import type { FieldProfile } from '../reading/profile.js';

/** Where a column's ids are made: the references that lead there, and the key at their end. */
export interface KeyOrigin {
  readonly steps: readonly KeyedReference[];
  readonly type: RecordType;
  readonly key: Column;
}

/** The column of the primary key whose values the database or an ORM makes up. */
export function generatedKeyOf(type: RecordType): Column | undefined {
  const columns = primaryKeyOf(type)?.columns.filter((column) => scopeText(type, column) === undefined) ?? [];
  const isMade = (column: Column): boolean =>
    column.sequence !== undefined || (columns.length === 1 && (fillsItself(column) || column.kind === 'uuid'));
  return columns.find((column) => isMade(column) && !isForeignKey(type, column));
}

/** Undefined unless the column is a generated key, or a foreign key that ends at one. */
export function originOf(
  type: RecordType,
  column: Column,
  steps: readonly KeyedReference[] = [],
): KeyOrigin | undefined {
  if (column === generatedKeyOf(type)) return { steps, type, key: column };
  const reference = type.references
    .filter(holdsKey)
    .filter((one) => one.foreignKey.columns.includes(column) && !steps.includes(one))
    .sort((a, b) => a.foreignKey.columns.length - b.foreignKey.columns.length)[0];
  if (!reference) return undefined;
  const { columns, referencedColumns: targets } = reference.foreignKey;
  return originOf(reference.to, targets[columns.indexOf(column)]!, [...steps, reference]);
}

export function isHeadedId({ name }: FieldProfile): boolean {
  return wordsOf(name).at(-1) === 'id';
}
