// Pipelining: a transaction sends each statement without waiting for the statements before it. So a statement whose
// result nobody needs takes no round trip. If it fails, the next statement or the commit fails with its error.

import type { QueryResult, QueryResultRow } from 'pg';
import { isAbortedTransaction, isDatabaseError } from '../errors.js';
import type { Connection, Statement } from '../sql.js';

/** The statements of one transaction. */
export class Pipeline implements Connection {
  /** The time since which the server has owed an answer, or Infinity if it owes none. */
  silentSince = Infinity;
  /** The error that aborted the transaction. */
  protected failure: unknown;
  protected isBroken = false;
  private unanswered = 0;

  constructor(private readonly connection: Connection) {}

  async query<Row extends QueryResultRow>(
    statement: Statement,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>> {
    if (this.unanswered === 0) this.silentSince = Date.now();
    this.unanswered++;
    try {
      return await this.connection.query<Row>(statement, values);
    } catch (error) {
      if (isDatabaseError(error) && !isAbortedTransaction(error)) {
        this.failure = error;
        this.isBroken ||= error.severity === 'FATAL';
      }
      // The first error gives the reason. Later errors only say that the transaction, or the connection, has ended.
      const isConsequence = isAbortedTransaction(error) || this.isBroken;
      throw isConsequence ? (this.failure ?? error) : error;
    } finally {
      this.unanswered--;
      this.silentSince = this.unanswered === 0 ? Infinity : Date.now();
    }
  }
}

/**
 * Wraps the application's own client, which may take only one statement at a time, so that it can be used as a
 * pipeline.
 */
export function oneAtATime(client: Connection): Connection {
  let last: Promise<unknown> = Promise.resolve();
  return new Pipeline({
    query(statement, values) {
      const send = (): Promise<never> => client.query(statement, values) as Promise<never>;
      const result = last.then(send, send);
      last = result;
      return result;
    },
  });
}
