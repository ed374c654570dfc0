// Runs work in a transaction or a savepoint, and rolls back if the work throws.

import { type Connection, unawaited } from '../sql.js';
import type { Pool } from './pool.js';

export interface TransactionOptions {
  /**
   * How long the transaction may stand idle between two statements, in place of the server's own limit. 0 means for
   * ever.
   */
  readonly idleLimitMs?: number;
  /** The transaction takes locks that workers need, so it is ended if this process freezes. */
  readonly isWatched?: boolean;
  /** The transaction is never committed. */
  readonly rollsBack?: boolean;
  /**
   * The transaction may take the pool's last connection, because another transaction waits for it and it waits for
   * none.
   */
  readonly takesLast?: boolean;
}

export async function inTransaction<T>(
  pool: Pool,
  work: (connection: Connection) => Promise<T>,
  { idleLimitMs, isWatched = false, rollsBack = false, takesLast = false }: TransactionOptions = {},
): Promise<T> {
  const lease = await pool.lease(takesLast);
  try {
    const limit = idleLimitMs !== undefined && { idle_in_transaction_session_timeout: String(idleLimitMs) };
    lease.begin({ ...pool.settings, ...(isWatched && pool.idleLimit), ...limit }, isWatched);
    const result = await work(lease);
    await (rollsBack ? lease.rollBack() : lease.commit());
    return result;
  } catch (error) {
    await lease.rollBack();
    throw error;
  } finally {
    lease.release();
  }
}

/** Runs `work` in a transaction that is never committed. */
export function inRolledBack<T>(pool: Pool, work: (connection: Connection) => Promise<T>): Promise<T> {
  return inTransaction(pool, work, { idleLimitMs: 0, isWatched: true, rollsBack: true });
}

export async function inSavepoint<T>(connection: Connection, work: () => Promise<T>): Promise<T> {
  const begun = unawaited(connection.query('savepoint rowgraft'));
  try {
    const result = await work();
    await connection.query('release savepoint rowgraft');
    return result;
  } catch (error) {
    // If either of these fails, the transaction was lost before the savepoint or with its connection.
    await begun;
    await connection.query('rollback to savepoint rowgraft; release savepoint rowgraft');
    throw error;
  }
}

/**
 * Runs `work` in a savepoint. Returns undefined, with the savepoint rolled back, if it throws an error that
 * `isExpected` accepts.
 */
export function unlessRefused<T>(
  connection: Connection,
  isExpected: (error: unknown) => boolean,
  work: () => Promise<T>,
): Promise<T | undefined> {
  return inSavepoint(connection, work).catch((error: unknown) =>
    isExpected(error) ? undefined : Promise.reject(error),
  );
}
