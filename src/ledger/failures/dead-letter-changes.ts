// The outbox for the dead-letter queue. A transaction that fails, retries or dismisses a row notes a change in the
// table `dead_letter_change`. jobs/dead-letters.ts later takes the changes, and adds or removes the queue's jobs.

import type { FailureCode } from '../../errors.js';
import type { Ledger } from '../ledger.js';

/** A failed row as the dead-letter queue knows it. It holds none of the row's values. */
export interface DeadLetter {
  readonly run: string;
  readonly row: number;
  readonly line: number;
  readonly code: FailureCode;
  readonly field: string | null;
}

export interface DeadLetterChange {
  readonly row: number;
  /** The queue may hold a job for an earlier failure of the row. */
  readonly replaces: boolean;
  /** Null if the row is no longer failed. */
  readonly letter: DeadLetter | null;
}

const SYNC_LOCK = 0x52_47_44_4c;
const LETTER = "json_build_object('run', f.run, 'row', f.row, 'line', f.line, 'code', f.code, 'field', f.field)";

/**
 * Removes a run's oldest changes and returns them. They come back if the caller's transaction does not commit. Returns
 * undefined while another transaction has taken changes of this run: that transaction may need the connection which
 * waiting for it would hold.
 */
export async function takeChanges(ledger: Ledger, run: string, limit: number): Promise<DeadLetterChange[] | undefined> {
  const gotLock = await ledger.value('select pg_try_advisory_xact_lock($1, hashtext($2))', [SYNC_LOCK, run]);
  if (gotLock !== 't') return undefined;
  return ledger.query<DeadLetterChange>(
    `with taken as (
       delete from ${ledger.schema}.dead_letter_change where id = any(array(
         select id from ${ledger.schema}.dead_letter_change where run = $1 order by id limit $2))
       returning row, added)
     select c.row::float8, c.replaces,
       (select ${LETTER} from ${ledger.schema}.failed_row f
        where f.run = $1 and f.row = c.row and not f.retrying) as letter
     from (select row, not bool_and(added) as replaces from taken group by row) c order by c.row`,
    [run, limit],
  );
}

export async function runsWithChanges(ledger: Ledger, onlyRun?: string): Promise<string[]> {
  const rows = await ledger.query<{ run: string }>(
    `select distinct run from ${ledger.schema}.dead_letter_change where run = coalesce($1, run)`,
    [onlyRun],
  );
  return rows.map(({ run }) => run);
}

/** How many jobs the dead-letter queue should hold. Undefined while any change has yet to reach the queue. */
export async function settledFailureCount(ledger: Ledger): Promise<number | undefined> {
  const [row] = await ledger.query<{ failed: number }>(
    `select (select coalesce(sum(failed), 0) from ${ledger.schema}.run where not dry)::float8 as failed
     where not exists (select from ${ledger.schema}.dead_letter_change)`,
  );
  return row?.failed;
}

/** Notes a change for every failed row, so that a queue which has lost jobs gets them again. */
export async function noteAllFailedRows(ledger: Ledger): Promise<void> {
  await ledger.query(
    `insert into ${ledger.schema}.dead_letter_change (run, row, added)
     select run, row, true from ${ledger.schema}.failed_row
     where not retrying and run in (select id from ${ledger.schema}.run where not dry) order by run, row`,
  );
}

/** Takes jobs that the queue holds, and notes a removal for each job whose row is not a failed row. */
export async function withdrawUnfailed(
  ledger: Ledger,
  letters: readonly Pick<DeadLetter, 'run' | 'row'>[],
): Promise<void> {
  await ledger.query(
    `insert into ${ledger.schema}.dead_letter_change (run, row, added)
     select j.run, j.row, false from unnest($1::text[], $2::bigint[]) j (run, row)
     where not exists (select from ${ledger.schema}.failed_row f where (f.run, f.row) = (j.run, j.row) and not retrying)`,
    [letters.map(({ run }) => run), letters.map(({ row }) => row)],
  );
}
