import type { Ledger } from '../ledger.js';

export interface LiveWorker {
  readonly id: string;
  readonly stages: readonly string[];
  /** The run of a command that ends with it. Null for a worker that takes every run. */
  readonly run: string | null;
  /** The runs whose shims it does not have. */
  readonly lacks: readonly string[];
}

/** The end of the server process `pid` shows at once that the worker is dead. With none, only its silence does. */
export async function recordHeartbeat(ledger: Ledger, { id, stages, run, lacks }: LiveWorker, pid = 0): Promise<void> {
  await ledger.query(
    `with forgotten as (delete from ${ledger.schema}.worker where id <> $1 and seen_at < now() - interval '1 hour')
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
