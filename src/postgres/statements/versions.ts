// The statements of the writer's recheck: row locks, and a cheap test of whether records have changed since they were
// read.

import type { RecordType } from '../../model/types.js';
import { type Connection, literal, queryRow } from '../sql.js';
import { Unnest } from './fragments.js';
import { type Located, locatorOf } from './locator.js';

/** One version of a record: its place on disk, and the transaction that wrote it. Any change makes a new version. */
export interface RowVersion {
  /** The `ctid`, quoted as an element of an array. */
  readonly place: string;
  /** The `xmin`: the id of the transaction that wrote this version. */
  readonly writer: number;
  /**
   * The number of the table's file. Rewriting a table moves its records and keeps their writers, but gives it a new
   * file.
   */
  readonly file: number;
}

/** The expression that a lookup selects, and that `versionOf` parses. */
export function versionColumn({ spec }: RecordType): string {
  return `concat('"', t.ctid, '" ', t.xmin, ' ', (select pg_relation_filenode(${literal(spec.table)})))`;
}

export function versionOf(selected: string): RowVersion {
  const first = selected.indexOf(' ');
  const second = selected.indexOf(' ', first + 1);
  return {
    place: selected.slice(0, first),
    writer: Number(selected.slice(first + 1, second)),
    file: Number(selected.slice(second + 1)),
  };
}

/**
 * Whether the table still holds all these versions. It compares only their count and the sum of their writers, since
 * asking for each record would take as long as looking it up. A place that is used again has a later writer, which
 * shows in the sum.
 */
export async function areCurrent(
  connection: Connection,
  { spec }: RecordType,
  versions: readonly RowVersion[],
): Promise<boolean> {
  // The subquery hides the array's length from the planner, which would scan the table for a long array.
  const [count, writers, file] = await queryRow(
    connection,
    `select count(*), sum(xmin::text::bigint), pg_relation_filenode($2) from ${spec.table} where ctid = any((select $1::tid[])::tid[])`,
    [`{${versions.map(({ place }) => place).join()}}`, spec.table],
  );
  const expectedWriters = versions.reduce((sum, { writer }) => sum + writer, 0);
  const currentFile = Number(file);
  return (
    Number(count) === versions.length &&
    Number(writers) === expectedWriters &&
    versions.every((version) => version.file === currentFile)
  );
}

export type RowLock = 'no key update' | 'key share';

/** Locks the records that are still there, until the transaction ends. */
export async function lockRecords(
  connection: Connection,
  type: RecordType,
  located: readonly Located[],
  lock: RowLock,
): Promise<void> {
  const unnest = new Unnest();
  const found = locatorOf(type).condition(unnest, located);
  await connection.query(
    `select count(*) from ${unnest.from} cross join lateral (select from ${type.spec.table} t where ${found} for ${lock}) m`,
    unnest.values,
  );
}
