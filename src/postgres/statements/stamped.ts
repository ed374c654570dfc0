// Finds and locks the records that the journal's stamps name, and reads their present hashes for comparison.

import type { Column, RecordType } from '../../model/types.js';
import { type Connection, identifier, literal, queryTexts, type Text } from '../sql.js';
import { canonicalSql, equalsTuples, probeIndexOf, Unnest } from './fragments.js';
import { locatorOf } from './locator.js';
import { lockingWhereAllowed } from './locking.js';
import { hashSql, imageSql } from './stamps.js';

/** A locked record as it is now. */
export interface LockedRecord {
  readonly hash: string;
  /** The record's values as JSON, or NULL unless `withImages` was set. */
  readonly image: Text;
  /**
   * The name of a column that the stamp does not cover, and in which someone may have put a value. NULL if there is
   * none.
   */
  readonly filled: Text;
  readonly location: readonly Text[];
}

export interface StampedTable {
  readonly type: RecordType;
  /** The columns that the table had when the stamps were made. */
  readonly columns: readonly Column[];
  readonly key: readonly Column[];
  readonly withImages: boolean;
  /** Takes the weaker lock, which lets others go on referring to the records. */
  readonly keepsKeys?: boolean;
}

/** An expression for `LockedRecord.filled`: the first newer column that holds something other than its default. */
function filledSql({ type, columns }: StampedTable): string {
  const cases = type.columns
    .filter((column) => !columns.includes(column) && !column.computed)
    .map((column) => {
      const usual = column.constantDefault == null ? 'null' : literal(column.constantDefault);
      return `case when nullif(${canonicalSql(column, `t.${identifier(column.name)}`)}, ${usual}) is not null then ${literal(column.name)} end`;
    });
  return `coalesce(${[...cases, 'null'].join(', ')})`;
}

function selectList(table: StampedTable): string {
  const { type, columns, withImages } = table;
  return [hashSql(columns), withImages ? imageSql(columns) : 'null', filledSql(table), ...locatorOf(type).selected]
    .map((sql, index) => `${sql} as c${index}`)
    .join(', ');
}

/** The columns of `selectList`. */
type SelectedRow = [hash: string, image: Text, filled: Text, ...location: Text[]];

function lockedRecordOf([hash, image, filled, ...location]: SelectedRow): LockedRecord {
  return { hash, image, filled, location };
}

/** Locks and returns the record for each key, or undefined where there is none. */
export async function lockByKeys(
  connection: Connection,
  table: StampedTable,
  keys: readonly (readonly Text[])[],
): Promise<(LockedRecord | undefined)[]> {
  const unnest = new Unnest();
  const condition = equalsTuples(unnest, table.key, keys);
  const rows = await lockingWhereAllowed(table.type, table.keepsKeys ? 'for no key update' : 'for update', (lock) =>
    queryTexts<[n: string, ...SelectedRow]>(
      connection,
      `select u.n, m.* from ${unnest.from} cross join lateral (
         select ${selectList(table)} from ${table.type.spec.table} t where ${condition} limit 1 ${lock}) m`,
      unnest.values,
    ),
  );
  const found = keys.map((): LockedRecord | undefined => undefined);
  for (const [n, ...row] of rows) found[Number(n) - 1] = lockedRecordOf(row);
  return found;
}

/**
 * Locks and returns the records with these hashes. It looks at the given places on disk, or else scans the whole table.
 */
export async function lockByHashes(
  connection: Connection,
  table: StampedTable,
  hashes: readonly string[],
  places?: readonly Text[],
): Promise<LockedRecord[]> {
  const rows = await lockingWhereAllowed(table.type, 'for update', (lock) =>
    queryTexts<SelectedRow>(
      connection,
      `select ${selectList(table)} from ${table.type.spec.table} t
       where ${places ? 't.ctid = any((select $2::tid[])::tid[]) and ' : ''}${hashSql(table.columns)} = any($1::bigint[]) ${lock}`,
      places ? [hashes, places] : [hashes],
    ),
  );
  return rows.map(lockedRecordOf);
}

/** The indexes of the keys that the table may still have a record for. While a policy applies, that is all of them. */
export async function keysNotSurelyGone(
  connection: Connection,
  { type, key }: StampedTable,
  keys: readonly (readonly Text[])[],
): Promise<number[]> {
  const unnest = new Unnest();
  const condition = equalsTuples(unnest, key, keys);
  const rows = await queryTexts(
    connection,
    `select u.n from ${unnest.from}
     where row_security_active(${literal(type.spec.table)}) or exists (select from ${type.spec.table} t where ${condition})`,
    unnest.values,
  );
  return rows.map(probeIndexOf);
}
