// What a caller can do with a queued run: hand it to the workers, wait for it, or work on it in this process.

import { messageOf, RowgraftError } from '../../errors.js';
import { syncDeadLetters } from '../../jobs/dead-letters.js';
import { stopRun } from '../../jobs/stop-run.js';
import { Worker } from '../../jobs/worker.js';
import { isActive, type Run } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import { firstTicketOf } from '../../queues/payloads.js';
import { Requeue } from '../../queues/requeue.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { withRetries } from '../../run/connections/transient-retries.js';
import { type RunStatus, statusOf } from '../status/summary.js';
import { warnOfMissingWorkers } from './missing-workers.js';

export interface FollowOptions {
  /** Called at the start, and whenever the run has moved on. */
  readonly onProgress?: (status: RunStatus) => void;
  /**
   * Aborting this ends the wait. A run that this call is working on then stops at a batch boundary, and can be resumed.
   */
  readonly signal?: AbortSignal;
}

/** Tells the workers of a run. If the queue cannot be reached, they still find the run in the ledger. */
export async function queueRun(runtime: Runtime, run: Run): Promise<void> {
  await runtime.queues.add('read', firstTicketOf(run)).catch((error: unknown) => {
    runtime.log.warn(
      { run: run.id, cause: messageOf(error) },
      'the run is safe in the ledger, but could not be queued yet',
    );
  });
}

/** Waits until a run is no longer queued or running, or the signal is aborted. Warns if no worker can take the run. */
export async function follow(runtime: Runtime, first: Run, options: FollowOptions): Promise<Run> {
  const waiting = new AbortController();
  // A dry run needs no worker.
  if (!first.dry) void warnOfMissingWorkers(runtime, first, waiting.signal);
  try {
    return await untilInactive(runtime, first, options);
  } finally {
    waiting.abort();
  }
}

async function untilInactive(runtime: Runtime, first: Run, { onProgress, signal }: FollowOptions): Promise<Run> {
  let run = first;
  onProgress?.(statusOf(run));
  while (isActive(run) && !signal?.aborted) {
    const seen = JSON.stringify(run);
    // What this process remembers of the run may be from before the change that `first` holds.
    const hasMoved = (now: Run): boolean => now.epoch >= first.epoch && JSON.stringify(now) !== seen;
    try {
      const now = await withRetries(runtime, signal, () => runtime.watcher.until(run.id, hasMoved, Infinity, signal));
      if (!now) throw new RowgraftError(`the run ${run.id} is no longer in the ledger`);
      run = now;
    } catch (error) {
      // `withRetries` throws this when the signal is aborted, which ends the loop anyway.
      if (!(error instanceof Requeue)) throw error;
    }
    onProgress?.(statusOf(run));
  }
  return run;
}

/** Works on one run in this process until it ends. */
export async function workOnRun(
  runtime: Runtime,
  first: Run,
  options: FollowOptions & { migrations?: string },
): Promise<Run> {
  const worker = new Worker(runtime, { run: first.id, migrations: options.migrations });
  try {
    const run = await follow(runtime, first, options);
    if (!isActive(run)) return run;
    // The caller has aborted. Stopping the run waits for the current batch, which gets the same deadline as a worker's.
    const stopping = stopRun(runtime, firstTicketOf(run), message('interrupted', {}));
    stopping.catch(() => {});
    const isInTime = await worker.close();
    if (!isInTime)
      throw new RowgraftError(`interrupted during a batch. "rowgraft resume ${run.id}" goes on from the one before.`);
    await stopping;
    await syncDeadLetters(runtime, run.id);
    return (await runtime.watcher.current(run.id)) ?? run;
  } finally {
    await worker.close();
  }
}
