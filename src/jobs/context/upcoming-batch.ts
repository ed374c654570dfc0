import type { QueuedRow } from '../../queues/payloads.js';
import type { RunTables } from '../../run/run-tables.js';
import type { NextBatchPlan } from '../../writer/next-batch.js';
import type { Steps } from '../builders/steps.js';
import type { BatchInput } from './batch-input.js';

type BuildOutcome = { readonly rows: readonly QueuedRow[] } | { readonly error: unknown };

/**
 * A batch that waits in this process for its turn to be written. It stays packed for as long as it can, to save memory,
 * and is built in small steps while the writer waits for the database.
 */
export class UpcomingBatch {
  /**
   * The plan that the writer made for this batch during the one before. It resolves once that transaction has ended.
   */
  planned?: Promise<NextBatchPlan | undefined>;
  buildMs = 0;
  private outcome?: BuildOutcome;

  constructor(
    readonly tables: RunTables,
    private readonly building: Steps<readonly QueuedRow[]>,
    /** The number of the batch's last row. */
    readonly last: number,
    /** The batch's stored rows, if this process has fetched them. */
    readonly input?: BatchInput,
  ) {}

  /** Builds the batch a step at a time, whenever the process has nothing else to do. */
  buildInBackground(): void {
    this.step();
    if (!this.outcome) setImmediate(() => this.buildInBackground());
  }

  /** Finishes building the batch at once, and returns its rows. */
  rows(): readonly QueuedRow[] {
    while (!this.outcome) this.step();
    if ('error' in this.outcome) throw this.outcome.error;
    return this.outcome.rows;
  }

  /**
   * Drops the rows once they are committed. V8 has moved this object to its old generation while it waited, so the rows
   * would otherwise stay in memory until a full collection.
   */
  release(): void {
    this.outcome = { rows: [] };
    this.planned = undefined;
  }

  private step(): void {
    if (this.outcome) return;
    const began = performance.now();
    try {
      const { done, value } = this.building.next();
      if (done) this.outcome = { rows: value };
    } catch (error) {
      this.outcome = { error };
    }
    this.buildMs += performance.now() - began;
  }
}
