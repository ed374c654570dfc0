import { fullText, message } from '../../messages/catalogue.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import { textArray } from '../../postgres/sql.js';
import { causeKeyOf, filterValues, MATCHES_FILTER, type RowFilter } from './failed-rows.js';
import type { Ledger } from '../ledger.js';

/** Sets or clears `retrying`, tells the dead-letter queue, and returns how many rows that was. */
async function changeRetrying(
  ledger: Ledger,
  retrying: boolean,
  condition: string,
  values: unknown[],
): Promise<number> {
  const [row] = await ledger.query<{ count: number }>(
    `with changed as (update ${ledger.schema}.failed_row set retrying = ${retrying} where ${condition} returning row),
       told as (insert into ${ledger.schema}.dead_letter_change (run, row, added) select $1, row, false from changed
         where (select not dry from ${ledger.schema}.run where id = $1) order by row)
     select count(*)::float8 from changed`,
    values,
  );
  return row!.count;
}

export function markRetrying(ledger: Ledger, run: string, filter: RowFilter): Promise<number> {
  return changeRetrying(ledger, true, MATCHES_FILTER, filterValues(run, filter));
}

/** Gives a dry run copies of another run's failed rows to retry, and returns how many. */
export async function copyForRetrying(ledger: Ledger, run: string, filter: RowFilter, dry: string): Promise<number> {
  const [[count] = []] = await ledger.texts(
    `with copied as (
       insert into ${ledger.schema}.failed_row (run, row, line, code, field, message, message_data, cause, cause_key,
         cells, mended, retrying)
       select $6, row, line, code, field, message, message_data, cause, cause_key, cells, mended, true
       from ${ledger.schema}.failed_row where ${MATCHES_FILTER} returning row)
     select count(*) from copied`,
    [...filterValues(run, filter), dry],
  );
  return Number(count);
}

/** The rows that were to be retried are failed rows again. */
export function abandonRetrying(ledger: Ledger, run: string): Promise<number> {
  return changeRetrying(ledger, false, 'run = $1 and retrying', [run]);
}

export interface RowCells {
  readonly row: number;
  readonly cells: readonly Cell[];
}

/** Replaces failed rows' cells. Whatever kept such a row from being read no longer counts. */
export async function fixCells(ledger: Ledger, run: string, rows: readonly RowCells[]): Promise<void> {
  if (rows.length === 0) return;
  await ledger.query(
    `update ${ledger.schema}.failed_row f set cells = m.cells, mended = true
     from unnest($2::bigint[], $3::text[]) m (row, cells) where f.run = $1 and f.row = m.row and f.row = any($2)`,
    [run, rows.map(({ row }) => row), textArray(rows.map(({ cells }) => JSON.stringify(cells)))],
  );
}

/** Has rows that were waiting built again from their cells. */
export async function insertRetrying(
  ledger: Ledger,
  run: string,
  rows: readonly (RowCells & { readonly line: number })[],
): Promise<void> {
  // The rows show this fault only if the run is cancelled before they have been tried again.
  const waiting = message('was-waiting', {});
  await ledger.query(
    `insert into ${ledger.schema}.failed_row (run, row, line, cells, code, message, cause, message_data, cause_key, retrying)
     select $1, w.*, 'missing-reference', $5, $5, $6, $7, true from unnest($2::bigint[], $3::bigint[], $4::text[]) w`,
    [
      run,
      rows.map(({ row }) => row),
      rows.map(({ line }) => line),
      textArray(rows.map(({ cells }) => JSON.stringify(cells))),
      fullText(waiting),
      JSON.stringify(waiting),
      causeKeyOf(waiting),
    ],
  );
}
