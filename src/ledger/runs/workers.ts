// The table `worker`, in which workers leave heartbeats. It tells a waiting user whether any worker can take their run.

import type { Ledger } from '../ledger.js';

export interface LiveWorker {
  readonly id: string;
  readonly stages: readonly string[];
  /** The only run that the worker takes, if it belongs to a command such as `run`. Null if it takes every run. */
  readonly run: string | null;
  /** The runs whose shims the worker does not have. */
  readonly lacks: readonly string[];
}

/**
 * Notes that a worker is alive. `pid` is the PostgreSQL process of a connection that the worker keeps open, whose end
 * shows at once that the worker has died. Without a `pid`, only the lack of heartbeats shows that.
 */
export async function recordHeartbeat(ledger: Ledger, { id, stages, run, lacks }: LiveWorker, pid = 0): Promise<void> {
  await ledger.query(
    `with forgotten as (delete from ${ledger.schema}.worker where id in (
       select id from ${ledger.schema}.worker where id <> $1 and seen_at < now() - interval '1 hour' for update skip locked))
     insert into ${ledger.schema}.worker values ($1, $2, $3, $4, $5, now())
     on conflict (id) do update set lacks = $4, backend_pid = excluded.backend_pid, seen_at = excluded.seen_at`,
    [id, stages, run, lacks, pid],
  );
}

export async function deleteWorker(ledger: Ledger, id: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.worker where id = $1`, [id]);
}

export function liveWorkers(ledger: Ledger): Promise<LiveWorker[]> {
  return ledger.query<LiveWorker>(
    `select id, stages, run, lacks from ${ledger.schema}.worker
     where seen_at > now() - interval '10 seconds' and backend_pid = 0
       or seen_at > now() - interval '30 seconds' and backend_pid in (select pid from pg_stat_activity)`,
  );
}
