// What each of the three stages is given to work on.

import { isActive, type Run } from '../../ledger/runs/runs.js';
import type { Ticket } from '../../queues/payloads.js';
import type { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import type { Runtime } from '../../run/connections/runtime.js';
import type { RunContexts } from './run-context.js';

/** A job as far as it needs no queue. A dry run makes these itself, and calls the stages' functions with them. */
export interface LedgerJob {
  readonly runtime: LedgerRuntime;
  readonly contexts: RunContexts;
  readonly ticket: Ticket;
  /** The batch's built rows, packed. It is empty if whoever gets the job must fetch and build the rows. */
  readonly body: string;
  /**
   * Aborted when the worker is stopping. The job then finishes the batch that it has begun, and hands back the rest.
   */
  readonly signal: AbortSignal;
  /** An earlier attempt at this job has met a deadlock. */
  readonly deadlocked: boolean;
  /** Only this many of the batch's rows are written. A dry run sets this to hold its locks for a shorter time. */
  readonly mostRows?: number;
}

/** A job that a worker has taken from a queue. */
export interface Job extends LedgerJob {
  readonly runtime: Runtime;
  readonly workerHasWriteStage: boolean;
}

/** Whether the run still wants the jobs of the ticket's epoch. */
export function isCurrent(run: Run | undefined, { epoch }: Ticket): run is Run {
  return run !== undefined && run.epoch === epoch && isActive(run);
}
