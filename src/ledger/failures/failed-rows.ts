// The table `failed_row`, which keeps each failed row with its cells and its fault. A row that is being retried stays
// in the table, marked `retrying`, and does not count as failed.

import { hash } from 'node:crypto';
import { type FailureCode, type Fault, type Problem, problemOf } from '../../errors.js';
import { causeOf } from '../../messages/catalogue.js';
import type { Message, MessageArgs } from '../../messages/message.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import { textArray } from '../../postgres/sql.js';
import { storable } from '../../text.js';
import { earlierText } from '../earlier-texts.js';
import type { Ledger } from '../ledger.js';

export interface StoredFailure extends Fault {
  readonly row: number;
  readonly line: number;
  readonly cells: readonly Cell[];
  /** Someone has changed the row's cells since it failed. */
  readonly mended?: boolean;
  /** The problems of the row's other cells, apart from the fault that failed the row. */
  readonly otherFaults?: readonly Problem[];
}

/** The failed rows that one broken rule accounts for. */
export interface FailureCause {
  readonly code: FailureCode;
  readonly field: string | null;
  /** The broken rule, in words. */
  readonly cause: string;
  /** Names the group whatever its wording. A filter's `cause` takes this as well as the words. */
  readonly causeKey: string;
  readonly count: number;
  /** `row`, `line`, `message`, `id` and `args` describe the first row of the group. */
  readonly row: number;
  readonly line: number;
  readonly message: string;
  readonly id: string;
  readonly args: MessageArgs;
  /** The first row's file, in an export. */
  readonly file?: string;
}

/** Picks some of a run's failed rows. A field that is not set does not narrow the choice. */
export interface FailureFilter {
  readonly code?: FailureCode;
  /** A group's `cause` or its `causeKey`. */
  readonly cause?: string;
  readonly rows?: readonly number[];
  /** One of an export's files, by its name. */
  readonly file?: string;
}

/** Picks failed rows to be listed. */
export interface ListingFilter extends FailureFilter {
  /** Lists the dismissed rows in place of the failed rows. */
  readonly dismissed?: boolean;
}

/** A filter in which the file is replaced by the range of its row numbers. */
export type RowFilter = Omit<ListingFilter, 'file'> & { readonly within?: readonly [after: number, last: number] };

/** The SQL condition for a `RowFilter`. `filterValues` gives its parameters, $1 to $5. */
export const MATCHES_FILTER = `run = $1 and not retrying and ($2::text is null or code = $2)
  and ($3::text is null or $3 in (cause, cause_key)) and ($4::bigint[] is null or row = any($4)) and ($5::int8range is null or row <@ $5)`;

export function filterValues(run: string, { code, cause, rows, within }: RowFilter): unknown[] {
  return [run, code, cause && storable(cause), rows, within && `(${within.join()}]`];
}

function tableFor(ledger: Ledger, { dismissed }: RowFilter = {}): string {
  return `${ledger.schema}.${dismissed ? 'dismissed_row' : 'failed_row'}`;
}

/** A failed row as it is selected, with its JSON still as text. */
interface SelectedFailure extends Omit<StoredFailure, 'cells' | 'id' | 'args' | 'otherFaults'> {
  readonly cells: string;
  readonly message_data: string | null;
  readonly other_faults: string | null;
}
const COLUMNS = 'row::float8, line::float8, code, field, message, message_data, cause, cells, mended, other_faults';

function storedMessage({
  message: text,
  message_data: data,
  cause,
}: Pick<SelectedFailure, 'message' | 'message_data' | 'cause'>): Message {
  return data === null ? earlierText(text, cause) : (JSON.parse(data) as Message);
}

function parsedFailure(selected: SelectedFailure): StoredFailure {
  const { message_data: _data, other_faults: others, ...row } = selected;
  return {
    ...row,
    ...storedMessage(selected),
    cells: JSON.parse(row.cells) as Cell[],
    ...(others && { otherFaults: (JSON.parse(others) as Problem[]).map(problemOf) }),
  };
}

/**
 * The values of `message_data` and `cause_key`. A fault that is only a text has neither, and is grouped by its `cause`.
 */
function dataColumns({ id, args }: Fault): { data: string | null; causeKey: string | null } {
  if (id === undefined || args === undefined || id === 'text') return { data: null, causeKey: null };
  return { data: JSON.stringify({ id, args }), causeKey: causeKeyOf({ id, args }) };
}

/** The key by which failed rows are grouped: a message's id, and a hash of the arguments that do not differ by row. */
export function causeKeyOf(data: Message): string {
  const { id, args } = causeOf(data);
  const sortedArgs = Object.entries(args)
    .filter(([, value]) => value !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return `${id}:${hash('sha256', JSON.stringify(sortedArgs)).slice(0, 16)}`;
}

/** Stores failed rows. Unless the run is dry, it also notes each row for the dead-letter queue. */
export async function insertFailures(ledger: Ledger, run: string, failures: readonly StoredFailure[]): Promise<void> {
  if (failures.length === 0) return;
  const texts = (read: (failure: StoredFailure) => string | null): string =>
    textArray(failures.map((failure) => read(failure)).map((text) => text && storable(text)));
  const asData = failures.map(dataColumns);
  await ledger.query(
    `with added as (
       insert into ${ledger.schema}.failed_row (run, row, line, code, field, message, cause, cells, other_faults,
         message_data, cause_key)
       select $1, * from unnest($2::bigint[], $3::bigint[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[],
         $9::text[], $10::text[], $11::text[])
       returning row)
     insert into ${ledger.schema}.dead_letter_change (run, row, added) select $1, row, true from added
     where (select not dry from ${ledger.schema}.run where id = $1)`,
    [
      run,
      failures.map(({ row }) => row),
      failures.map(({ line }) => line),
      texts(({ code }) => code),
      texts(({ field }) => field),
      texts(({ message }) => message),
      texts(({ cause }) => cause),
      texts(({ cells }) => JSON.stringify(cells)),
      texts(({ otherFaults }) => (otherFaults?.length ? JSON.stringify(otherFaults) : null)),
      textArray(asData.map(({ data }) => data)),
      textArray(asData.map(({ causeKey }) => causeKey)),
    ],
  );
}

const PAGE_BYTES = 8_000_000;

/** Gives a page of the failed rows above the row `after`: `limit` rows, or fewer if they are large. */
export async function failuresAfter(
  ledger: Ledger,
  run: string,
  filter: RowFilter,
  after: number,
  limit: number,
): Promise<StoredFailure[]> {
  const sql = boundedPage(tableFor(ledger, filter), `${MATCHES_FILTER} and row > $6`, '$7', String(PAGE_BYTES));
  const rows = await ledger.query<SelectedFailure>(sql, [...filterValues(run, filter), after, limit]);
  return rows.map(parsedFailure);
}

/**
 * The SQL for a page of rows that ends at `limit` rows, or once their cells reach `bytes`. Both are SQL expressions.
 */
function boundedPage(table: string, condition: string, limit: string, bytes: string): string {
  return `select ${COLUMNS} from (
      select *, sum(octet_length(cells)) over (order by row) - octet_length(cells) as bytes_before
      from (select * from ${table} where ${condition} order by row limit ${limit}) page) sized
    where bytes_before < ${bytes} order by sized.row`;
}

/** The next batch of rows that are being retried. */
export async function retryingAfter(
  ledger: Ledger,
  run: string,
  after: number,
  size: { readonly rows: number; readonly bytes: number },
): Promise<StoredFailure[]> {
  const sql = boundedPage(tableFor(ledger), 'run = $1 and retrying and row > $2', '$3', '$4');
  const rows = await ledger.query<SelectedFailure>(sql, [run, after, size.rows, size.bytes]);
  return rows.map(parsedFailure);
}

/** The rows that are being retried, above the row `after` and up to the row `last`. */
export async function retryingBetween(
  ledger: Ledger,
  run: string,
  after: number,
  last: number,
): Promise<StoredFailure[]> {
  const sql = `select ${COLUMNS} from ${ledger.schema}.failed_row f where run = $1 and retrying and f.row > $2 and f.row <= $3 order by f.row`;
  const rows = await ledger.query<SelectedFailure>(sql, [run, after, last]);
  return rows.map(parsedFailure);
}

/** Forgets the retried rows of a batch, which now have a new outcome. */
export async function deleteRetrying(ledger: Ledger, run: string, after: number, last: number): Promise<void> {
  const sql = `delete from ${ledger.schema}.failed_row where run = $1 and retrying and row > $2 and row <= $3`;
  await ledger.query(sql, [run, after, last]);
}

/** Removes all of a dry run's failed rows. A real run's failed rows also have dead letters, which this would leave. */
export async function deleteFailuresOf(ledger: Ledger, dryRun: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.failed_row where run = $1`, [dryRun]);
}

/**
 * Measures the chosen rows for a file of failed rows: the most cells that a malformed row has (or 0), whether all the
 * text is ASCII, and how many rows there are.
 */
export async function failureExtent(
  ledger: Ledger,
  run: string,
  filter: RowFilter,
): Promise<{ width: number; ascii: boolean; count: number }> {
  // Only a malformed row can be wider than the header. The `replace` disarms the `\u` escapes, some of which
  // PostgreSQL's JSON functions refuse.
  const [row] = await ledger.query<{ width: number; ascii: boolean; count: number }>(
    `select coalesce(max(json_array_length(replace(cells, chr(92) || 'u', chr(92) || 'n')::json)) filter (where code = 'malformed'), 0) as width,
       coalesce(bool_and(concat(cells, message, other_faults) !~ '[^\\x01-\\x7e]'), true) as ascii, count(*)::float8
     from ${tableFor(ledger, filter)} where ${MATCHES_FILTER}`,
    filterValues(run, filter),
  );
  return row!;
}

/** Groups a run's failed or dismissed rows by cause, with the commonest cause first. */
export async function failureCauses(
  ledger: Ledger,
  run: string,
  limit: number,
  dismissed?: boolean,
): Promise<FailureCause[]> {
  const table = tableFor(ledger, { dismissed });
  const groups = await ledger.query<Omit<FailureCause, 'id' | 'args'> & Pick<SelectedFailure, 'message_data'>>(
    `select g.code, g.field, f.cause, g.key as "causeKey", g.count::float8, f.row::float8, f.line::float8, f.message,
       f.message_data
     from (select code, field, coalesce(cause_key, cause) as key, count(*), min(row) as row from ${table}
           where run = $1 and not retrying group by 1, 2, 3 order by 4 desc, 5 limit $2) g
     join ${table} f on f.run = $1 and f.row = g.row
     order by g.count desc, g.row`,
    [run, limit],
  );
  return groups.map(({ message_data, ...group }) => ({ ...group, ...storedMessage({ ...group, message_data }) }));
}

/**
 * Counts the failed rows in each of several ranges, such as an export's files. `afters` is in rising order, and each
 * range is the rows above one number up to the next.
 */
export async function failureCounts(ledger: Ledger, run: string, afters: readonly number[]): Promise<number[]> {
  const counts = afters.map(() => 0);
  const sql = `select width_bucket(row - 1, $2::bigint[]), count(*) from ${ledger.schema}.failed_row where run = $1 and not retrying group by 1`;
  const buckets = await ledger.texts<[bucket: string, count: string]>(sql, [run, afters]);
  for (const [bucket, count] of buckets) counts[Number(bucket) - 1] = Number(count);
  return counts;
}
