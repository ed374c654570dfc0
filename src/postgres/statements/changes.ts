// The statements that change an application's tables: inserts, updates and deletes of many records at once, and the
// locks and sequences that go with them. In all of them `t` is the table, and `u` holds the values that are sent.

import { message } from '../../messages/catalogue.js';
import type { Column, RecordType } from '../../model/types.js';
import { type Connection, identifier, queryRow, queryTexts, type Text, textResult } from '../sql.js';
import { canonicalSql, Unnest } from './fragments.js';
import { type Located, locatorOf } from './locator.js';
import { lockingWhereAllowed, mayBeUnlocked } from './locking.js';
import { NotWritten } from './not-written.js';
import { holdsValues } from './scope.js';
import { hashSql, imageSql, stampSql } from './stamps.js';

/** One column of a statement. `undefined` leaves a record's value to the default, or to what is stored. */
export interface ColumnValues {
  readonly column: Column;
  readonly values: readonly (Text | undefined)[];
  /** For an update whose values were made from the stored values: what each record must still hold. */
  readonly expected?: readonly Text[];
}

/** What a statement gives back for each record, in the order of these fields. */
export interface Returning {
  readonly locator: boolean;
  readonly columns: readonly Column[];
  /** Asks for a hash of these columns. */
  readonly hashOf?: readonly Column[];
  readonly stamp?: boolean;
}

/** The expression for a column's new value. Where a record has no value, the expression is `otherwise`. */
function valueOr(unnest: Unnest, { column, values }: ColumnValues, otherwise: string): string {
  const value = unnest.addColumn(column, values);
  if (!values.includes(undefined)) return value;
  const given = unnest.addFlags(values.map((text) => text !== undefined));
  return `case when ${given} then ${value} else (${otherwise})::${column.castType} end`;
}

function returned(type: RecordType, { locator, columns, hashOf, stamp }: Returning): string[] {
  return [
    ...(locator ? locatorOf(type).selected : []),
    ...columns.map((column) => canonicalSql(column, `t.${identifier(column.name)}`)),
    ...(hashOf ? [hashSql(hashOf)] : []),
    ...(stamp ? [stampSql(type)] : []),
  ];
}

/**
 * A statement that writes records, made in two steps. The first step binds the values. The second takes the SQL for the
 * table `u`, which may hold all the records or one record of a loop.
 */
export type ChangeSql = (unnest: Unnest) => (from: string) => string;

export function insertion(type: RecordType, count: number, columns: readonly ColumnValues[]): ChangeSql {
  return (unnest) => {
    // The table `u` needs at least one array to have any rows.
    if (columns.length === 0) unnest.addFlags(Array.from({ length: count }, () => true));
    const values = columns.map((given) => valueOr(unnest, given, given.column.defaultSql ?? 'null'));
    const names =
      columns.length === 0
        ? ''
        : `(${columns.map(({ column }) => identifier(column.name)).join(', ')}) overriding system value`;
    return (from) => `insert into ${type.spec.table} as t ${names} select ${values.join(', ')} from ${from}`;
  };
}

export function updating(type: RecordType, located: readonly Located[], columns: readonly ColumnValues[]): ChangeSql {
  return (unnest) => {
    const found = [
      locatorOf(type).condition(unnest, located),
      ...holdsValues(unnest, 't', type.scope),
      ...columns.flatMap(({ column, expected }) =>
        expected
          ? `${canonicalSql(column, `t.${identifier(column.name)}`)} is not distinct from ${unnest.add('text', expected)}`
          : [],
      ),
    ].join(' and ');
    const assignments = columns.map((given) => {
      const name = identifier(given.column.name);
      const otherwise = given.column.supplied === 'always' ? given.column.defaultSql! : `t.${name}`;
      return `${name} = ${valueOr(unnest, given, otherwise)}`;
    });

    return (from) => `update ${type.spec.table} t set ${assignments.join(', ')} from ${from} where ${found}`;
  };
}

/** Inserts `count` records. The server returns them in the order in which it inserts them, which is the order given. */
export async function insertRecords(
  connection: Connection,
  type: RecordType,
  count: number,
  columns: readonly ColumnValues[],
  returning: Returning,
): Promise<{ rows: Text[][]; count: number; stamps?: string }> {
  const unnest = new Unnest();
  const insert = insertion(type, count, columns)(unnest);
  const results = returned(type, returning);
  const sql = `${insert(unnest.from)}${results.length > 0 ? ` returning ${results.join(', ')}` : ''}`;
  if (returning.stamp && results.length === 1) {
    // The stamps come back as one text, since receiving a row for each record would cost more than the stamps
    // themselves.
    const [stamps, written] = await queryRow(
      connection,
      `with w (stamp) as (${sql}) select string_agg(stamp, chr(10)), count(*) from w`,
      unnest.values,
    );
    return { rows: [], count: Number(written), stamps: stamps ?? '' };
  }
  const { rows, rowCount } = await textResult(connection, sql, unnest.values);
  return { rows, count: rowCount ?? 0, stamps: returning.stamp ? rows.map((row) => row.at(-1)).join('\n') : undefined };
}

/**
 * Updates records. Each row of the result starts with the record's number: see `probeIndexOf`. If a record has moved to
 * another partition and that may have deleted other records, this throws, and the caller must roll back a savepoint.
 */
export async function updateRecords(
  connection: Connection,
  type: RecordType,
  located: readonly Located[],
  columns: readonly ColumnValues[],
  returning: Returning,
): Promise<Text[][]> {
  const unnest = new Unnest();
  const update = updating(type, located, columns)(unnest);
  const { cascadesOnMove } = type.spec;
  const results = ['u.n', ...returned(type, returning)];
  if (cascadesOnMove) results.push(hasMovedSql(unnest, type, located));
  const rows = await queryTexts(connection, `${update(unnest.from)} returning ${results.join(', ')}`, unnest.values);
  if (!cascadesOnMove) return rows;
  if (rows.some((row) => row.at(-1) === 't')) throw new NotWritten(message('partition-move', { table: type.name }));
  return rows.map((row) => row.slice(0, -1));
}

/** Whether an update has moved `t` to another partition. A subquery in `returning` sees the table as it was before. */
function hasMovedSql(unnest: Unnest, type: RecordType, located: readonly Located[]): string {
  const found = locatorOf(type).condition(unnest, located);
  return `t.tableoid is distinct from (select t.tableoid from ${type.spec.table} t where ${found})`;
}

/**
 * Locks records that are about to change, and returns each record's hash and image in the order given, or NULL if it is
 * gone.
 */
export async function lockedImages(
  connection: Connection,
  type: RecordType,
  located: readonly Located[],
  lock: 'no key update' | 'update' = 'no key update',
): Promise<Text[]> {
  const unnest = new Unnest();
  const found = locatorOf(type).condition(unnest, located);
  const image = `concat(${hashSql(type.columns)}, ' ', ${imageSql(type.columns)})`;
  const rows = await lockingWhereAllowed(type, `for ${lock}`, (clause) => {
    const sql = `select (select ${image} from ${type.spec.table} t where ${found} ${clause}) from ${unnest.from}`;
    return queryTexts(connection, sql, unnest.values);
  });
  return rows.map(([text]) => text as Text);
}

/** The hash that each of some records had over these columns when it was read. */
export interface SeenHashes {
  readonly columns: readonly Column[];
  readonly hashes: readonly string[];
}

/**
 * Deletes records, and returns how many were deleted. Where the records could not be locked, `seen` keeps one that has
 * been changed meanwhile from being deleted.
 */
export async function deleteRecords(
  connection: Connection,
  type: RecordType,
  located: readonly Located[],
  seen?: SeenHashes,
): Promise<number> {
  const unnest = new Unnest();
  const conditions = [locatorOf(type).condition(unnest, located)];
  if (seen && mayBeUnlocked(type)) conditions.push(`${hashSql(seen.columns)} = ${unnest.add('bigint', seen.hashes)}`);
  const sql = `delete from ${type.spec.table} t using ${unnest.from} where ${conditions.join(' and ')}`;
  return (await connection.query(sql, unnest.values)).rowCount ?? 0;
}

/** Draws values from a column's default ahead of the insert, for records that refer to each other. */
export async function drawDefaults(connection: Connection, column: Column, count: number): Promise<Text[]> {
  const value = canonicalSql(column, `(${column.defaultSql})::${column.castType}`);
  const rows = await queryTexts(connection, `select ${value} from generate_series(1, $1)`, [count]);
  return rows.map(([text]) => text as Text);
}

/** A sequence that is at most this many values short of an id is moved by drawing those values. */
const MOST_DRAWS = 10_000;

/**
 * Moves a sequence past an id, and never back. No lock keeps the application from drawing values between a look at the
 * sequence and a `setval`, which would then hand those values out again. So a short way is gone with `nextval`.
 * `setval` is used only right after a `nextval` has shown the id to be far ahead, or where a further draw would exceed
 * the sequence's maximum.
 */
export async function advanceSequence(connection: Connection, sequence: string, id: bigint): Promise<void> {
  await connection.query(
    `select case
       when goal > s.seqmax - s.seqincrement then setval(s.seqrelid, s.seqmax)
       when nextval(s.seqrelid) >= goal then null
       when goal::numeric - currval(s.seqrelid) > s.seqincrement::numeric * ${MOST_DRAWS} then setval(s.seqrelid, goal)
       else (select drawn from (select nextval(s.seqrelid) from generate_series(1, ${MOST_DRAWS})) draws (drawn)
         where drawn >= goal limit 1) end
     from ${sequence} q, pg_sequence s, least($2::bigint, s.seqmax) goal
     where s.seqrelid = $1::regclass and (q.last_value < $2 or (q.last_value = $2 and not q.is_called))`,
    [sequence, String(id)],
  );
}

/** The first key of the advisory locks on tables. Any number will do, so long as other programs do not use it. */
const TABLE_LOCKS = 0x52_47_46_54;

/**
 * Takes the advisory locks by which Rowgraft's writers make way for each other, in the order given. Other clients
 * ignore them.
 */
export async function lockTables(
  connection: Connection,
  tables: readonly { readonly table: string; readonly exclusive: boolean }[],
): Promise<void> {
  await connection.query(
    `select case when alone then pg_advisory_xact_lock($1, hashtext(name))
       else pg_advisory_xact_lock_shared($1, hashtext(name)) end
     from unnest($2::text[], $3::boolean[]) as t (name, alone)`,
    [TABLE_LOCKS, tables.map(({ table }) => table), tables.map(({ exclusive }) => exclusive)],
  );
}

/** Runs the checks that would wait for the commit, while a savepoint can still take back what fails them. */
export async function checkDeferred(connection: Connection): Promise<void> {
  await connection.query('set constraints all immediate; set constraints all deferred');
}
