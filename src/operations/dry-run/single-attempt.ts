// The transaction of `retry --dry-run` and `undo --dry-run`. Neither starts again once it has given way.

import { refusal } from '../../errors.js';
import { GaveWay, inTransactionThatGivesWay } from '../../postgres/connection/giving-way.js';
import type { Pool } from '../../postgres/connection/pool.js';
import type { Connection } from '../../postgres/sql.js';

/** Runs `work` in a transaction that is rolled back. If the transaction has to give way, the caller is told why. */
export async function inSingleAttempt<T>(pool: Pool, work: (connection: Connection) => Promise<T>): Promise<T> {
  try {
    return await inTransactionThatGivesWay(pool, work);
  } catch (error) {
    throw error instanceof GaveWay ? refusal('dry-run-gave-way', {}) : error;
  }
}
