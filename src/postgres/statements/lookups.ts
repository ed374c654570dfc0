// The statements that read for the writer: they find records, and have the database compare, check and spell values. A
// probe is one tuple of values to look for, and a statement takes many probes at once.

import type { DatabaseError } from 'pg';
import type { Column, Condition, KeyPart, RecordType } from '../../model/types.js';
import { type Connection, identifier, queryRow, queryTexts, type Text } from '../sql.js';
import { asColumn, canonicalSql, compared, probeIndexOf, Unnest, valuesAt } from './fragments.js';
import { type Located, locatorOf } from './locator.js';
import { lockingWhereAllowed } from './locking.js';
import { inScope } from './scope.js';
import { type RowVersion, versionColumn, versionOf } from './versions.js';

/** A way to find a table's records. */
export interface Search {
  readonly type: RecordType;
  readonly parts: readonly KeyPart[];
  readonly predicate?: Condition;
  /** An index can serve the search. */
  readonly indexed: boolean;
}

export interface FoundRecord {
  /** The index of the probe that the record matches. */
  readonly probe: number;
  readonly location: readonly Text[];
  readonly texts: readonly Text[];
  readonly version?: RowVersion;
}

interface FindOptions {
  readonly withVersion?: boolean;
  /** Locks the records for deletion. A record that is being changed is found only if it still matches afterwards. */
  readonly locks?: boolean;
}

/** Finds the records in scope that match each probe. NULL matches NULL. */
export async function findRecords(
  connection: Connection,
  search: Search,
  probes: readonly (readonly Text[])[],
  columns: readonly Column[],
  { withVersion = false, locks = false }: FindOptions = {},
): Promise<FoundRecord[]> {
  const unnest = new Unnest();
  const wanted: string[] = [];
  const conditions = search.parts.map((part, index) => {
    const texts = valuesAt(probes, index);
    if (texts.every((text) => text === null)) return `${identifier(part.column.name)} is null`;
    const plain = !part.expression && !part.collation && part.column.equality !== 'none';
    // A foreign key can be wider than the column that it refers to. A value that does not fit there finds nothing.
    const column = plain && part.column.kind === 'integer' ? { ...part.column, castType: 'bigint' } : part.column;
    const value = unnest.addColumn(column, texts);
    const sought = plain ? value : `(select ${compared(part)} from (select ${asColumn(part.column, value)}) v)`;
    wanted.push(`${sought} as rowgraft_${index}`);
    // Arrays compare NULLs as equal and, unlike `is not distinct from`, can be hashed.
    if (texts.includes(null)) {
      return `array[${compared(part)}::${plain ? column.castType : 'text'}] = array[k.rowgraft_${index}${plain ? '' : '::text'}]`;
    }
    return `${compared(part)} ${(plain && part.column.equalsOperator) || '='} k.rowgraft_${index}`;
  });
  // The table `u` needs at least one array to have any rows.
  if (unnest.values.length === 0) unnest.addFlags(probes.map(() => true));
  if (search.predicate) conditions.push(search.predicate.sql);
  conditions.push(...inScope(unnest, search.type));

  const selected = selectList(search.type, columns, withVersion);
  const matches = `${search.type.spec.table} t where ${conditions.join(' and ')}`;

  const sought = `(select ${['u.n as rowgraft_n', ...wanted].join(', ')} from ${unnest.from}) k`;
  // With an index, force one index probe for each tuple: the planner would often rather scan the table, once for every
  // batch.
  const select = (lock: string): Promise<Text[][]> => {
    const sql = search.indexed
      ? `select k.rowgraft_n, m.* from ${sought} cross join lateral (select ${selected} from ${matches} limit ${MOST_MATCHES} ${lock}) m`
      : `select k.rowgraft_n, ${selected} from ${sought}, ${matches} ${lock}`;
    return queryTexts(connection, sql, unnest.values);
  };
  const rows = await (locks ? lockingWhereAllowed(search.type, 'for update of t', select) : select(''));
  return foundRecordsIn(rows, search.type, columns, withVersion);
}

/** Reads records again as they are now. A record that is gone or out of scope is left out. */
export async function readAgain(
  connection: Connection,
  type: RecordType,
  located: readonly Located[],
  columns: readonly Column[],
  withVersion: boolean,
): Promise<FoundRecord[]> {
  const unnest = new Unnest();
  const conditions = [locatorOf(type).condition(unnest, located), ...inScope(unnest, type)].join(' and ');
  const sql = `select u.n, m.* from ${unnest.from} cross join lateral (
    select ${selectList(type, columns, withVersion)} from ${type.spec.table} t where ${conditions} offset 0) m`;
  return foundRecordsIn(await queryTexts(connection, sql, unnest.values), type, columns, withVersion);
}

function selectList(type: RecordType, columns: readonly Column[], withVersion: boolean): string {
  return [
    ...locatorOf(type).selected,
    ...columns.map((column) => canonicalSql(column, `t.${identifier(column.name)}`)),
    ...(withVersion ? [versionColumn(type)] : []),
  ]
    .map((expression, index) => `${expression} as c${index}`)
    .join(', ');
}

/** Reads result rows that hold a probe's number, and then the columns of `selectList`. */
function foundRecordsIn(
  rows: readonly Text[][],
  type: RecordType,
  columns: readonly Column[],
  withVersion: boolean,
): FoundRecord[] {
  const start = 1 + locatorOf(type).selected.length;
  return rows.map((row) => ({
    probe: probeIndexOf(row),
    location: row.slice(1, start),
    texts: row.slice(start, start + columns.length),
    version: withVersion ? versionOf(row.at(-1)!) : undefined,
  }));
}

/**
 * The most records that one probe returns. Two matches are already ambiguous, and the rest allow for matches that
 * earlier rows of the batch change.
 */
const MOST_MATCHES = 100;

/** For each text, the first of the texts that the key takes to be equal to it. */
export async function firstEquals(connection: Connection, part: KeyPart, texts: readonly string[]): Promise<string[]> {
  const unnest = new Unnest();
  const value = asColumn(part.column, unnest.addColumn(part.column, texts));
  const rows = await queryTexts(
    connection,
    `select min(rowgraft_n) over (partition by ${compared(part)})
     from (select u.n as rowgraft_n, ${value} from ${unnest.from}) v order by rowgraft_n`,
    unnest.values,
  );
  return rows.map(([first]) => texts[Number(first) - 1]!);
}

/** The indexes of the tuples that do not meet a condition. A check is met by NULL; an index's predicate is not. */
export async function unmet(
  connection: Connection,
  condition: Condition,
  tuples: readonly (readonly Text[])[],
  nullMeets: boolean,
): Promise<number[]> {
  const unnest = new Unnest();
  const values = condition.columns.map((column, index) =>
    asColumn(column, unnest.addColumn(column, valuesAt(tuples, index))),
  );
  const rows = await queryTexts(
    connection,
    `select rowgraft_n from (select u.n as rowgraft_n, ${values.join(', ')} from ${unnest.from}) v
     where (${condition.sql}) ${nullMeets ? 'is false' : 'is not true'}`,
    unnest.values,
  );
  return rows.map(probeIndexOf);
}

/** How the database would spell each text once stored in the column. Fails if it would refuse one. */
export async function canonicalTexts(
  connection: Connection,
  column: Column,
  texts: readonly string[],
): Promise<Text[]> {
  // A record's field is read by the type's input function, which enforces lengths where a cast would truncate.
  const source =
    column.kind === 'json'
      ? `(select v::${column.sqlType}, n from json_to_recordset($1) as r (v text, n integer))`
      : `(select v, n from json_to_recordset($1) as r (v ${column.sqlType}, n integer))`;
  const rows = await queryTexts(connection, `select ${canonicalSql(column, 's.v')} from ${source} s order by n`, [
    JSON.stringify(texts.map((v, n) => ({ v, n }))),
  ]);
  return rows.map(([text]) => text as Text);
}

/** The name and condition of the domain's check that an error reports. */
export async function domainRule(
  connection: Connection,
  { constraint, dataType }: DatabaseError,
): Promise<string | undefined> {
  const [rule] = await queryRow(
    connection,
    `select conname || ' ' || pg_get_expr(conbin, 0) from pg_constraint join pg_type t on t.oid = contypid
     where conname = $1 and typname = $2`,
    [constraint, dataType],
  );
  return rule ?? undefined;
}
