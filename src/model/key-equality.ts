// The rules for matching on a key with empty parts, which the writer, the store and the functions on records in memory
// must all follow alike.

import { type Column, fillsItself, type Key } from './types.js';

/** What a column holds in a record that is created without a value for it. Undefined if the database generates one. */
export function textIfUnset(column: Column): string | null | undefined {
  return column.initial ?? column.constantDefault ?? (fillsItself(column) ? undefined : null);
}

/** Whether a record can be matched on a key. Under `nulls not distinct`, an empty part equals an empty part. */
export function canMatchOn({ columns, nullsEqual }: Key, isGiven: (column: Column) => boolean): boolean {
  return nullsEqual ? columns.some(isGiven) : columns.every(isGiven);
}
