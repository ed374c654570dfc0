// The table `process`, in which a process that has a long transaction open notes that it is still alive.

import { endStalledSessions, type ProcessMark } from '../../postgres/connection/stalled-sessions.js';
import type { Ledger } from '../ledger.js';

export async function noteAlive(ledger: Ledger, process: number): Promise<void> {
  // `skip locked` keeps a process that freezes in this very statement from holding up the others.
  await ledger.query(
    `with forgotten as (delete from ${ledger.schema}.process where id in (
       select id from ${ledger.schema}.process where id <> $1 and seen_at < now() - interval '1 day' for update skip locked))
     insert into ${ledger.schema}.process values ($1, now()) on conflict (id) do update set seen_at = excluded.seen_at`,
    [process],
  );
}

/** Ends the transactions of the other processes that have stalled, and have not been heard of for as long. */
export function endFrozenProcesses(ledger: Ledger, own: ProcessMark): Promise<string[]> {
  const hasLapsed = `not exists (
    select from ${ledger.schema}.process alive
    where alive.id = stalled.process and alive.seen_at > clock_timestamp() - stalled.patience * interval '1 second')`;
  return endStalledSessions(ledger.connection, own, hasLapsed);
}
