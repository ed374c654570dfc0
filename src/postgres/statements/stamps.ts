// The SQL for stamps. A stamp names a record of the table `t` and its state: a hash of all its values, a space, and its
// key as JSON. The journal keeps stamps, so what these expressions give for a record must never change.

import type { Column, RecordType } from '../../model/types.js';
import { identifier } from '../sql.js';
import { canonicalSql } from './fragments.js';

function valuesSql(columns: readonly Column[]): string {
  return `array[${columns.map((column) => canonicalSql(column, `t.${identifier(column.name)}`)).join(', ')}]`;
}

/** An expression for a record's image: its values as a JSON array of texts. */
export function imageSql(columns: readonly Column[]): string {
  const [first] = columns;
  if (columns.length === 1 && first?.kind === 'bigint' && !first.nullable) {
    return `concat('["', t.${identifier(first.name)}, '"]')`;
  }
  return `to_json(${valuesSql(columns)})::text`;
}

export function hashSql(columns: readonly Column[]): string {
  return `hashtextextended(${valuesSql(columns)}::text collate "C", 0)`;
}

/**
 * The columns that name a record for good. If there are none, a stamp holds the record's place on disk, which is only a
 * hint.
 */
export function identityOf({ keys }: RecordType): readonly Column[] {
  const key = keys.find(
    ({ index, predicate, parts }) =>
      index && !predicate && parts.every(({ column, expression }) => !column.nullable && !expression),
  );
  return key?.columns ?? [];
}

export function stampSql(type: RecordType): string {
  const identity = identityOf(type);
  return `concat(${hashSql(type.columns)}, ' ', ${identity.length > 0 ? imageSql(identity) : 'to_json(array[t.ctid::text])'})`;
}

export interface SplitStamp {
  readonly hash: string;
  /** The record's key or its image, as a JSON array of texts. */
  readonly json: string;
}

/** Splits a stamp into its hash and key, or a line of an entry's `befores` into its hash and image. */
export function splitStamp(line: string): SplitStamp {
  const cut = line.indexOf(' ');
  return { hash: line.slice(0, cut), json: line.slice(cut + 1) };
}
