// The table `dismissed_row`, for failed rows that the user has chosen to count as skipped.

import type { Ledger } from '../ledger.js';
import { filterValues, MATCHES_FILTER, type RowFilter } from './failed-rows.js';

/**
 * Dismisses failed rows, or restores dismissed rows, and notes the changes for the dead-letter queue. Returns how many
 * rows moved.
 */
export async function setDismissed(
  ledger: Ledger,
  run: string,
  filter: RowFilter,
  dismissed: boolean,
): Promise<number> {
  const source = dismissed ? 'failed_row' : 'dismissed_row';
  const destination = dismissed ? 'dismissed_row' : 'failed_row';
  return ledger.count(
    `with moved as (delete from ${ledger.schema}.${source} where ${MATCHES_FILTER} returning *),
       inserted as (insert into ${ledger.schema}.${destination} table moved),
       noted as (insert into ${ledger.schema}.dead_letter_change (run, row, added)
         select $1, row, false from moved order by row)
     select count(*) from moved`,
    filterValues(run, filter),
  );
}

export async function dismissedCount(ledger: Ledger, run: string): Promise<number> {
  return ledger.count(`select count(*) from ${ledger.schema}.dismissed_row where run = $1`, [run]);
}
