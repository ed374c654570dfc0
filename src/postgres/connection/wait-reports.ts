// Tells the user what a process is waiting for, once a statement or a request for a connection has taken some seconds.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, queryTexts } from '../sql.js';

/** A little under five seconds, which leaves time to ask the server why. */
export const LONG_WAIT_MS = 4000;
const REPEAT_MS = 60_000;
const ASK_MS = 500;

const BLOCKERS = `
  select distinct format('process %s (%s)', b.pid, coalesce(nullif(b.application_name, ''), b.usename))
  from pg_stat_activity a join pg_stat_activity b on b.pid = any(pg_blocking_pids(a.pid))
  where a.wait_event_type = 'Lock' and a.datname = current_database() and a.application_name = current_setting('application_name')`;

export class WaitReports {
  private reportedAt = -Infinity;

  constructor(
    private readonly connection: Connection,
    private readonly report?: (message: string) => void,
  ) {}

  /**
   * Reports a long wait, at most once a minute. `silentSince` is the time since which a statement has gone unanswered,
   * and `waiting` is the oldest request for a connection.
   */
  check(silentSince: number, waiting?: { readonly since: number; readonly reason: string }): void {
    const now = Date.now();
    const longestWaitMs = now - Math.min(silentSince, waiting?.since ?? Infinity);
    if (longestWaitMs < LONG_WAIT_MS || now - this.reportedAt < REPEAT_MS) return;
    this.reportedAt = now;
    if (now - silentSince >= LONG_WAIT_MS) void this.reportStatement();
    else if (waiting) this.report?.(`waiting for a connection to the database: ${waiting.reason}`);
  }

  private async reportStatement(): Promise<void> {
    if (!this.report) return;
    const blockers = await Promise.race([
      queryTexts(this.connection, BLOCKERS).catch(() => []),
      sleep(ASK_MS, [], { ref: false }),
    ]);
    this.report(
      blockers.length > 0
        ? `waiting for a lock in the database, held by ${blockers.join(' and ')}`
        : 'waiting for the database, or its pooler, to answer a statement',
    );
  }
}
