// A dry run: stores a run, and takes it through its stages in a transaction that is rolled back. If that transaction
// has to give way to the application, this file decides how the dry run continues in the next one.

import { refusal } from '../../errors.js';
import type { Input } from '../../input/source.js';
import { findRun, type Run } from '../../ledger/runs/runs.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { GaveWay, inTransactionThatGivesWay } from '../../postgres/connection/giving-way.js';
import type { Connection } from '../../postgres/sql.js';
import type { Connections } from '../../run/connections/connections.js';
import type { FollowOptions } from '../control/follow.js';
import { type EnqueueDry, type EnqueueOptions, withDryRequest } from '../enqueue/enqueue.js';
import { goOn, startAgain } from './continuing.js';
import { recordOutcome, runStages } from './stages.js';

/** Once a dry run has given way this often, it no longer starts again, but goes on from the row that it has reached. */
const MOST_STARTS = 3;
/**
 * A batch that has to give way again and again would never get through. So each further attempt that gets nowhere
 * begins with fewer rows, as listed here. After the last, the dry run stops.
 */
const ROWS_AFTER_STALLS = [Infinity, 100, 10, 1, 1];

/** Stores a run as `enqueue` does, and finds out what it would do. */
export function dryRun(
  connections: Connections,
  migration: MigrationSource,
  input: Input,
  options: EnqueueOptions & FollowOptions,
): Promise<Run> {
  const { onProgress, signal } = options;
  return withDryRequest(connections, migration, input, { ...options, extract: false }, (enqueueDry) =>
    new DryRun(connections, enqueueDry, { onProgress, signal }).finish(),
  );
}

class DryRun {
  /** The run as it was first stored. Until then, no row of the input has been read. */
  private stored?: Run;
  private timesGivenWay = 0;
  /** How many attempts in a row have got no further, since the dry run ceased to start again. */
  private stalls = 0;
  private lastPosition?: string;

  constructor(
    private readonly connections: Connections,
    private readonly enqueueDry: EnqueueDry,
    private readonly options: FollowOptions,
  ) {}

  /** Returns the run once it has completed, stopped or been cancelled. */
  async finish(): Promise<Run> {
    const failure = await this.attemptUntilDone().then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    if (!this.stored) throw failure?.error;
    return recordOutcome(this.connections, this.stored, failure, this.options.signal);
  }

  private async attemptUntilDone(): Promise<void> {
    for (;;) {
      try {
        return await inTransactionThatGivesWay(this.connections.pool, (connection) => this.attempt(connection));
      } catch (error) {
        if (!(error instanceof GaveWay)) throw error;
      }
      this.options.signal?.throwIfAborted();
      this.timesGivenWay++;
      if (this.timesGivenWay >= MOST_STARTS) await this.countStalls();
      if (this.stalls >= ROWS_AFTER_STALLS.length) throw refusal('dry-run-gave-way', {});
    }
  }

  private async attempt(connection: Connection): Promise<void> {
    const { run, catalogues } = await this.prepare(connection);
    this.stored ??= run;
    const options = { ...this.options, mostRowsAtFirst: ROWS_AFTER_STALLS[this.stalls] };
    await runStages(this.connections, run, { connection, catalogues }, options);
  }

  private prepare(connection: Connection): ReturnType<EnqueueDry> {
    if (!this.stored) return this.enqueueDry(connection);
    const continueRun = this.timesGivenWay < MOST_STARTS ? startAgain : goOn;
    return continueRun(this.connections, connection, this.stored);
  }

  private async countStalls(): Promise<void> {
    const run = this.stored && (await findRun((await this.connections.runtime()).ledger, this.stored.id));
    // Past the last row, a run advances by saving the rows that have waited.
    const position = run ? `${run.cursor}/${run.waiting}` : 'not stored';
    this.stalls = position === this.lastPosition ? this.stalls + 1 : 0;
    this.lastPosition = position;
  }
}
