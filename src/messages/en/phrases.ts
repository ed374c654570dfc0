// Pieces of English that several entries of the catalogue share.

import { singularize } from 'inflection';
import { getOrAdd } from '../../maps.js';
import { quoted } from '../../text.js';

export const ORDER_NAMES = { dmy: 'day, month, year', mdy: 'month, day, year', ymd: 'year, month, day' } as const;
export const MARK_NAMES = { '.': 'point', ',': 'comma' } as const;

const nouns = new Map<string, string>();

/** What one record of a table is called: `user` for `users`. It is remembered, since every failed row may ask. */
export function recordOf(table: string): string {
  return getOrAdd(nouns, table, () => table.replace(/[A-Z]?[a-z]+$/, (word) => singularize(word)));
}

export function figure(count: number): string {
  return count.toLocaleString('en-US');
}

/** A value, and the line of the file on which it stands. */
export type Example = { readonly value: string; readonly line: number };

export function example({ value, line }: Example): string {
  return `${quoted(value)} on line ${line}`;
}
