import { filterValues, MATCHES_FILTER, type RowFilter } from './failed-rows.js';
import type { Ledger } from '../ledger.js';

/** Moves rows from the failed to the dismissed, or back, tells the dead-letter queue, and returns how many. */
export async function setDismissed(
  ledger: Ledger,
  run: string,
  filter: RowFilter,
  dismissed: boolean,
): Promise<number> {
  const [from, to] = dismissed ? ['failed_row', 'dismissed_row'] : ['dismissed_row', 'failed_row'];
  const [[count] = []] = await ledger.texts(
    `with moved as (delete from ${ledger.schema}.${from} where ${MATCHES_FILTER} returning *),
       kept as (insert into ${ledger.schema}.${to} table moved),
       told as (insert into ${ledger.schema}.dead_letter_change (run, row, added) select $1, row, false from moved order by row)
     select count(*) from moved`,
    filterValues(run, filter),
  );
  return Number(count);
}

export async function dismissedCount(ledger: Ledger, run: string): Promise<number> {
  const [[count] = []] = await ledger.texts(`select count(*) from ${ledger.schema}.dismissed_row where run = $1`, [
    run,
  ]);
  return Number(count);
}
