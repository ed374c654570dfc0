// The changes that a retry makes to the table `failed_row`: marking rows as `retrying`, and replacing their cells.

import { fullText, message } from '../../messages/catalogue.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import { textArray } from '../../postgres/sql.js';
import type { Ledger } from '../ledger.js';
import { causeKeyOf, filterValues, MATCHES_FILTER, type RowFilter } from './failed-rows.js';

/**
 * Sets or clears `retrying`, and notes the changes for the dead-letter queue. Returns how many rows changed. The first
 * of `values` must be the run's id.
 */
async function changeRetrying(
  ledger: Ledger,
  retrying: boolean,
  condition: string,
  values: unknown[],
): Promise<number> {
  return ledger.count(
    `with changed as (update ${ledger.schema}.failed_row set retrying = ${retrying} where ${condition} returning row),
       noted as (insert into ${ledger.schema}.dead_letter_change (run, row, added) select $1, row, false from changed
         where (select not dry from ${ledger.schema}.run where id = $1) order by row)
     select count(*) from changed`,
    values,
  );
}

export function markRetrying(ledger: Ledger, run: string, filter: RowFilter): Promise<number> {
  return changeRetrying(ledger, true, MATCHES_FILTER, filterValues(run, filter));
}

/** Gives a dry run copies of another run's failed rows to retry, and returns how many. */
export async function copyForRetrying(ledger: Ledger, run: string, filter: RowFilter, dryRun: string): Promise<number> {
  return ledger.count(
    `with copied as (
       insert into ${ledger.schema}.failed_row (run, row, line, code, field, message, message_data, cause, cause_key,
         cells, mended, retrying)
       select $6, row, line, code, field, message, message_data, cause, cause_key, cells, mended, true
       from ${ledger.schema}.failed_row where ${MATCHES_FILTER} returning row)
     select count(*) from copied`,
    [...filterValues(run, filter), dryRun],
  );
}

/** Makes the rows that were to be retried count as failed rows again, and returns how many they are. */
export function abandonRetrying(ledger: Ledger, run: string): Promise<number> {
  return changeRetrying(ledger, false, 'run = $1 and retrying', [run]);
}

export interface RowCells {
  readonly row: number;
  readonly cells: readonly Cell[];
}

/**
 * Replaces failed rows' cells and marks the rows as mended, so that a fault in reading the old cells no longer counts.
 */
export async function fixCells(ledger: Ledger, run: string, rows: readonly RowCells[]): Promise<void> {
  if (rows.length === 0) return;
  await ledger.query(
    `update ${ledger.schema}.failed_row f set cells = m.cells, mended = true
     from unnest($2::bigint[], $3::text[]) m (row, cells) where f.run = $1 and f.row = m.row and f.row = any($2)`,
    [run, rows.map(({ row }) => row), textArray(rows.map(({ cells }) => JSON.stringify(cells)))],
  );
}

/** Adds rows that were waiting for a reference to a retry, so that they are built again from their cells. */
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
