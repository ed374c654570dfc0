// Removes old runs from the ledger, with all their bookkeeping. The records that the runs saved stay.

import { removeUnconfirmed } from '../input/unconfirmed.js';
import type { Ledger } from '../ledger.js';

export interface PruneOptions {
  /** Only runs that ended longer ago than this. By default, 30. */
  readonly olderThanDays?: number;
  /** Only these runs. They are removed whatever their age, unless `olderThanDays` is given too. */
  readonly runs?: readonly string[];
  /** Also runs that still have failed rows, which are then lost. */
  readonly withFailed?: boolean;
}

export interface Pruned {
  readonly removed: readonly string[];
  /** Runs that are old enough, but have failed rows or have not ended. */
  readonly kept: readonly string[];
}

/** The caller must hold a transaction. */
export async function pruneRuns(
  ledger: Ledger,
  { runs, olderThanDays, withFailed = false }: PruneOptions,
): Promise<Pruned> {
  await removeUnconfirmed(ledger);
  const candidates = await ledger.query<{ id: string; removable: boolean }>(
    `select id, state = 'undone' or (dry and state = 'stopped') or (state = 'undoing' and $1::text[] is not null)
       or (state in ('completed', 'cancelled') and (failed = 0 or dry or $3)) as removable
     from ${ledger.schema}.run
     where ($1::text[] is null or id = any($1)) and coalesce(ended_at, created_at) <= clock_timestamp() - $2 * interval '1 day'
     order by created_at for update`,
    [runs, olderThanDays ?? (runs ? 0 : 30), withFailed],
  );
  const removed = candidates.filter(({ removable }) => removable).map(({ id }) => id);
  const kept = candidates.filter(({ removable }) => !removable).map(({ id }) => id);
  // The runs' dead-letter jobs are withdrawn, and their stage times move to the table `ledger` so that no total falls.
  await ledger.query(
    `with withdrawn as (
       insert into ${ledger.schema}.dead_letter_change (run, row, added)
       select run, row, false from ${ledger.schema}.failed_row where run = any($1)),
     times_kept as (
       update ${ledger.schema}.ledger l set (read_ms, build_ms, write_ms) = (
         select l.read_ms + coalesce(sum(read_ms::numeric), 0), l.build_ms + coalesce(sum(build_ms::numeric), 0),
           l.write_ms + coalesce(sum(write_ms::numeric), 0)
         from ${ledger.schema}.batch where run = any($1)))
     delete from ${ledger.schema}.run where id = any($1)`,
    [removed],
  );
  // A restored hash matters only to runs that began before it was noted.
  await ledger.query(
    `delete from ${ledger.schema}.restored_hash
     where noted_at < (select coalesce(min(created_at), 'infinity') from ${ledger.schema}.run)`,
  );
  return { removed, kept };
}
