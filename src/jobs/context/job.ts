import { isActive, type Run } from '../../ledger/runs/runs.js';
import type { Ticket } from '../../queues/payloads.js';
import type { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import type { RunContexts } from './run-context.js';
import type { Runtime } from '../../run/connections/runtime.js';

/** A job as far as it needs no queue. */
export interface LedgerJob {
  readonly runtime: LedgerRuntime;
  readonly contexts: RunContexts;
  readonly ticket: Ticket;
  readonly body: string;
  /** Aborted when the worker is stopping: finish the batch in hand, and hand back the rest. */
  readonly signal: AbortSignal;
  /** An earlier try at it has met a deadlock. */
  readonly deadlocked: boolean;
}

/** What a stage is given to work on. */
export interface Job extends LedgerJob {
  readonly runtime: Runtime;
  /** Its worker has the write stage too. */
  readonly writes: boolean;
}

/** Whether the run still wants the jobs of the ticket's epoch. */
export function isCurrent(run: Run | undefined, { epoch }: Ticket): run is Run {
  return run !== undefined && run.epoch === epoch && isActive(run);
}
