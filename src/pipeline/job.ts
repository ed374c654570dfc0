import { isActive, type Run } from '../ledger/runs.js';
import type { Ticket } from './payloads.js';
import type { RunContexts } from './run-context.js';
import type { Site } from './site.js';

/** What a stage is given to work on. */
export interface Job {
  readonly site: Site;
  readonly contexts: RunContexts;
  readonly ticket: Ticket;
  readonly body: string;
  /** Aborted when the worker is stopping: finish the batch in hand, and hand back the rest. */
  readonly signal: AbortSignal;
  /** The passing failures that it has met so far. */
  readonly setbacks: readonly unknown[];
}

/** Whether the run still wants the jobs of the ticket's epoch. */
export function isCurrent(run: Run | undefined, { epoch }: Ticket): run is Run {
  return run !== undefined && run.epoch === epoch && isActive(run);
}
