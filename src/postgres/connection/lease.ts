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
  /** When the transaction was marked, or Infinity if it is not. */
  markedAt = Infinity;
  private isWatched = false;
  private isReleased = false;

  constructor(
    private readonly client: Client,
    /** The SQL that marks a transaction as this process's, if the process is watched for freezes yet. */
    private readonly marking: string | undefined,
    private readonly onRelease: (isBroken: boolean) => void,
  ) {
    super(client);
  }

  /**
   * Begins the transaction without waiting. It is read committed whatever the server's default, because a retry after a
   * lost race must see the winner's record. A watched transaction is marked.
   */
  begin(settings: SessionSettings, isWatched: boolean): void {
    this.isWatched = isWatched;
    const marking = isWatched ? this.marking : undefined;
    const began = performance.now();
    this.query('begin isolation level read committed').then(
      () => (this.roundTripMs = performance.now() - began),
      // If `begin` fails, the statements behind it must not run outside a transaction.
      () => this.client.connection.stream.destroy(),
    );
    const setUp = settingsSql(Object.entries(settings));
    unawaited(this.query(marking === undefined ? setUp : `${setUp}, ${marking}`));
    if (marking !== undefined) this.markedAt = Date.now();
  }

  /** Marks a watched transaction that began before its process had a mark, as a dry run's does. */
  markLate(marking: string): void {
    if (!this.isWatched) return;
    this.markedAt = Date.now();
    unawaited(this.query(`select ${marking}`));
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
