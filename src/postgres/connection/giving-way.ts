// The transaction of a dry run. It holds its locks for as long as the whole run takes, so it is watched from a second
// connection, and rolled back early if it keeps another session waiting.

import { setTimeout as sleep } from 'node:timers/promises';
import type { QueryResult, QueryResultRow } from 'pg';
import { type Connection, queryRow, queryTexts, type Statement } from '../sql.js';
import { Lease } from './lease.js';
import type { Pool } from './pool.js';
import { inRolledBack } from './transaction.js';

/** How long another session may wait for one of the transaction's locks. */
const LONGEST_WAIT_MS = 2000;
const LOOK_AGAIN_MS = 250;
const CANCEL_AGAIN_MS = 100;

// `pg_locks` shows the sessions of every role, whereas `pg_stat_activity` hides what other roles wait for.
const WAITING_TRANSACTIONS = `
  select virtualtransaction from pg_locks where case when not granted then $1 = any(pg_blocking_pids(pid)) end`;

/** The transaction was rolled back before its work was done, because another session was waiting for it. */
export class GaveWay extends Error {
  constructor() {
    super('the transaction has given way to another session');
  }
}

/**
 * Runs `work` in a transaction that is never committed. If another session waits too long for the transaction, the
 * rollback comes at once, whatever `work` is doing. Its statements then fail, and this function throws `GaveWay`.
 */
export function inTransactionThatGivesWay<T>(pool: Pool, work: (connection: Connection) => Promise<T>): Promise<T> {
  return inRolledBack(pool, async (lease) => {
    if (!(lease instanceof Lease)) throw new Error('only a connection of the pool can give way');
    // Behind a pooler, a connection has a server process of its own only within a transaction.
    const [pid] = await queryRow(lease, 'select pg_backend_pid()');
    const transaction = new InterruptibleTransaction(lease);
    const watch = new AbortController();
    void watchForWaiters(pool, Number(pid), watch.signal, () => transaction.interrupt());
    try {
      return await work(transaction);
    } catch (error) {
      // The work may have wrapped the failure of its statement in an error of its own.
      throw transaction.rollback ? new GaveWay() : error;
    } finally {
      watch.abort();
      await transaction.rollback;
    }
  });
}

/**
 * Calls `onLongWait` once a session has waited too long for the server process `pid`, unless the signal comes first.
 * The waits are timed here, because PostgreSQL 13 does not say when a wait began.
 */
async function watchForWaiters(pool: Pool, pid: number, signal: AbortSignal, onLongWait: () => void): Promise<void> {
  let waitingSince = new Map<string, number>();
  for (;;) {
    await sleep(LOOK_AGAIN_MS, undefined, { signal }).catch(() => {});
    if (signal.aborted) return;
    // A look that fails is no reason to end the dry run. The next look may succeed.
    const waiters = await queryTexts<[id: string]>(pool, WAITING_TRANSACTIONS, [pid]).catch(() => undefined);
    if (signal.aborted) return;
    if (!waiters) continue;
    const now = performance.now();
    waitingSince = new Map(waiters.map(([id]) => [id, waitingSince.get(id) ?? now]));
    if ([...waitingSince.values()].some((since) => now - since >= LONGEST_WAIT_MS)) return onLongWait();
  }
}

/** A transaction that can be rolled back while someone is using it. */
class InterruptibleTransaction implements Connection {
  /** Set once the transaction has been interrupted. It resolves when the locks are free. */
  rollback?: Promise<void>;
  private unanswered = 0;

  constructor(private readonly lease: Lease) {}

  async query<Row extends QueryResultRow>(
    statement: Statement,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>> {
    // After the rollback, a statement would run outside any transaction, and so be committed.
    if (this.rollback) throw new GaveWay();
    this.unanswered++;
    try {
      return await this.lease.query<Row>(statement, values);
    } catch (error) {
      // The writer must not take a cancelled statement for the fault of a row.
      throw this.rollback ? new GaveWay() : error;
    } finally {
      this.unanswered--;
    }
  }

  interrupt(): void {
    this.rollback = this.cancelAndRollBack();
  }

  private async cancelAndRollBack(): Promise<void> {
    // The server ignores a request to cancel that arrives between two statements, so the request is repeated.
    while (this.unanswered > 0) {
      this.lease.cancel();
      await sleep(CANCEL_AGAIN_MS);
    }
    await this.lease.rollBack();
  }
}
