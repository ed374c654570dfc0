// Recognises the columns whose ids the database or an ORM generates. A file's ids seldom belong in such a column, since
// they are likely to come from another system.

import { wordsOf } from '../../migrate/cells/words.js';
import {
  type Column,
  fillsItself,
  holdsKey,
  type KeyedReference,
  primaryKeyOf,
  type RecordType,
  referencedColumnOf,
  scopeText,
} from '../../model/types.js';
import type { FieldProfile } from '../reading/profile.js';
import { isForeignKey } from './implied-references.js';

/** Where a column's ids are made: the references that lead there, and the key at their end. */
export interface KeyOrigin {
  readonly steps: readonly KeyedReference[];
  readonly type: RecordType;
  readonly key: Column;
}

/** The column of the primary key whose values the database or an ORM makes up. */
export function generatedKeyOf(type: RecordType): Column | undefined {
  const columns = primaryKeyOf(type)?.columns.filter((column) => scopeText(type, column) === undefined) ?? [];
  const isGenerated = (column: Column): boolean =>
    column.sequence !== undefined || (columns.length === 1 && (fillsItself(column) || column.kind === 'uuid'));
  return columns.find((column) => isGenerated(column) && !isForeignKey(type, column));
}

/** Follows foreign keys from a column to the generated key whose ids it holds. Returns undefined if there is none. */
export function originOf(
  type: RecordType,
  column: Column,
  steps: readonly KeyedReference[] = [],
): KeyOrigin | undefined {
  if (column === generatedKeyOf(type)) return { steps, type, key: column };
  const reference = type.references
    .filter(holdsKey)
    .filter((candidate) => candidate.foreignKey.columns.includes(column) && !steps.includes(candidate))
    .sort((a, b) => a.foreignKey.columns.length - b.foreignKey.columns.length)[0];
  if (!reference) return undefined;
  return originOf(reference.to, referencedColumnOf(reference.foreignKey, column), [...steps, reference]);
}

/** Whether a field's heading ends in the word "id". */
export function isHeadedId({ name }: FieldProfile): boolean {
  return wordsOf(name).at(-1) === 'id';
}
