import { NextBatchPlan } from '../../writer/next-batch.js';
import type { Steps } from '../builders/steps.js';
import type { QueuedRow } from '../../queues/payloads.js';
import type { BatchInput } from './batch-input.js';
import { RunTables } from '../../run/run-tables.js';

/** A batch that waits for its turn. It stays packed for as long as it can, to save memory. */
export class UpcomingBatch {
  /** Settles once the transaction of the batch before it has ended. */
  planned?: Promise<NextBatchPlan | undefined>;
  buildMs = 0;
  private outcome?: { readonly rows: readonly QueuedRow[] } | { readonly error: unknown };

  constructor(
    readonly tables: RunTables,
    private readonly building: Steps<readonly QueuedRow[]>,
    readonly last: number,
    readonly input?: BatchInput,
  ) {}

  /** Builds it a step at a time, whenever the process has nothing else to do. */
  buildInBackground(): void {
    if (!this.step()) setImmediate(() => this.buildInBackground());
  }

  rows(): readonly QueuedRow[] {
    while (!this.step());
    if ('error' in this.outcome!) throw this.outcome.error;
    return this.outcome!.rows;
  }

  /** Having waited, it is in the old generation, from where it would keep its rows alive long after it is dead itself. */
  release(): void {
    [this.outcome, this.planned] = [{ rows: [] }, undefined];
  }

  /** Returns whether it is built. */
  private step(): boolean {
    if (this.outcome) return true;
    const began = performance.now();
    try {
      const { done, value } = this.building.next();
      if (done) this.outcome = { rows: value };
    } catch (error) {
      this.outcome = { error };
    }
    this.buildMs += performance.now() - began;
    return this.outcome !== undefined;
  }
}
