// A lease is one of the pool's connections, lent out for the length of a transaction.

import type { Client, QueryResult, QueryResultRow } from 'pg';
import { classifyError } from '../errors.js';
import { type Statement, unawaited } from '../sql.js';
import { Pipeline } from './pipeline.js';
import { cancelStatement } from './server.js';
import { type SessionSettings, settingsSql } from './settings.js';

export class Lease extends Pipeline {
  /** How long the transaction's `begin` took. */
  roundTripMs = Infinity;
  private isReleased = false;

  constructor(
    private readonly client: Client,
    private readonly onRelease: (isBroken: boolean) => void,
  ) {
    super(client);
  }

  /**
   * Begins the transaction without waiting. It is read committed whatever the server's default, because a retry after a
   * lost race must see the winner's record.
   */
  begin(settings: SessionSettings): void {
    const began = performance.now();
    this.query('begin isolation level read committed').then(
      () => (this.roundTripMs = performance.now() - began),
      // If `begin` fails, the statements behind it must not run outside a transaction.
      () => this.client.connection.stream.destroy(),
    );
    unawaited(this.query(settingsSql(Object.entries(settings))));
  }

  override query<Row extends QueryResultRow>(
    statement: Statement,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>> {
    return this.isReleased
      ? Promise.reject(new Error('a statement came after the end of its transaction'))
      : super.query(statement, values);
  }

  async commit(): Promise<void> {
    const { command } = await this.query('commit').catch((error: unknown) => {
      this.isBroken ||= classifyError(error) !== 'row';
      throw error;
    });
    // The server answers a commit with ROLLBACK if a statement of the transaction has failed.
    if (command === 'ROLLBACK') throw this.failure;
  }

  async rollBack(): Promise<void> {
    await this.query('rollback').catch(() => (this.isBroken = true));
  }

  /** Cancels the running statement. The request may arrive late, so the connection is not lent out again. */
  cancel(): void {
    this.isBroken = true;
    cancelStatement(this.client);
  }

  release(): void {
    this.isReleased = true;
    this.onRelease(this.isBroken);
  }
}
