// A process that freezes in mid-statement keeps its transaction open, and no server setting ends that. So each process
// marks its transactions with advisory locks, by which another process can find those that have stalled, and end them.
// The locks last only as long as the transaction, so a session that a pooler has since lent to someone else has none.

import { type Connection, queryTexts } from '../sql.js';

/**
 * The first key of the lock whose second key is a mark's patience. Any number will do that other programs do not use.
 */
const PATIENCE_LOCKS = 0x52_47_50_41;

/** What a process marks its transactions with. Each part is a positive 32-bit number. */
export interface ProcessMark {
  /** Is the same for all the processes that watch over each other. */
  readonly group: number;
  readonly process: number;
  /** For how many seconds the process may be silent before it counts as frozen. */
  readonly patience: number;
}

/** The expressions that mark the transaction in which they are selected. Shared locks never make anyone wait. */
export function markingSql({ group, process, patience }: ProcessMark): string {
  return `pg_advisory_xact_lock_shared(${group}, ${process}), pg_advisory_xact_lock_shared(${PATIENCE_LOCKS}, ${patience})`;
}

/** The marked sessions of the group `$1` in this database, each with its process, its patience and its activity. */
const MARKED_SESSIONS = `
  with marks as materialized (
    select pid, classid::bigint as first_key, objid::bigint as second_key from pg_locks
    where locktype = 'advisory' and objsubid = 2 and mode = 'ShareLock' and granted
      and database = (select oid from pg_database where datname = current_database()))
  select a.pid, a.wait_event, a.state_change, own.second_key as process, patience.second_key as patience
  from marks own join marks patience using (pid) join pg_stat_activity a using (pid)
  where own.first_key = $1 and patience.first_key = ${PATIENCE_LOCKS}`;

/** Whether a session of `MARKED_SESSIONS` is waiting for its client, and has got no further for too long. */
const IS_STALLED = `wait_event in ('ClientRead', 'ClientWrite') and state_change < clock_timestamp() - patience * interval '1 second'`;

/**
 * Ends every marked session of each other process in the group that has a stalled session and has lapsed. `hasLapsed`
 * is an SQL condition on the columns `process` and `patience`. Returns the server processes that were ended.
 */
export async function endStalledSessions(
  connection: Connection,
  own: ProcessMark,
  hasLapsed: string,
): Promise<string[]> {
  // One statement both finds and ends the sessions, so that a session has next to no time to pass to another client.
  // `materialized` makes sure that the function is called only for the sessions that have met every condition.
  const rows = await queryTexts<[pid: string]>(
    connection,
    `with sessions as materialized (${MARKED_SESSIONS}),
       frozen as materialized (
         select pid from sessions where process <> $2
           and process in (select process from sessions stalled where ${IS_STALLED} and ${hasLapsed}))
     select pid from frozen where pg_terminate_backend(pid)`,
    [own.group, own.process],
  );
  return rows.map(([pid]) => pid);
}
