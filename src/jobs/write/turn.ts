// A run's batches commit in file order. A write job has its turn when the run's cursor stands just before its batch.

import type { Ledger } from '../../ledger/ledger.js';
import { lockRun, type Run, type RunChanges, updateRun } from '../../ledger/runs/runs.js';
import { unawaited } from '../../postgres/sql.js';
import { Requeue } from '../../queues/requeue.js';
import { isCurrent, type LedgerJob } from '../context/job.js';
import type { RunContext } from '../context/run-context.js';

/** A job whose run has stood still for this long gives up its place in the worker, which an earlier batch may need. */
const LONGEST_WAIT_MS = 3000;

/** A job's transaction, in which it holds the run's lock. */
export interface Turn {
  readonly job: LedgerJob;
  readonly context: RunContext;
  /** The ledger, inside the transaction. */
  readonly ledger: Ledger;
  /** The run as it was when the lock was taken. */
  readonly run: Run;
}

/**
 * Waits for the job's turn. Returns false if the job is no longer wanted. Throws `Requeue` if it should wait elsewhere.
 */
export async function awaitTurn({ runtime: { watcher }, ticket, signal }: LedgerJob): Promise<boolean> {
  const isDue = (run: Run): boolean => run.cursor >= ticket.after || !isCurrent(run, ticket);
  let cursorBefore = (await watcher.current(ticket.run))?.cursor;
  for (;;) {
    const run = await watcher.until(ticket.run, isDue, LONGEST_WAIT_MS, signal);
    if (!isCurrent(run, ticket) || run.cursor > ticket.after) return false;
    if (signal.aborted) throw new Requeue(0);
    if (run.cursor === ticket.after) return true;
    if (run.cursor === cursorBefore) throw new Requeue(0);
    cursorBefore = run.cursor;
  }
}

/**
 * Runs `work` in a transaction under the run's lock, and commits the changes to the run that it returns. Returns the
 * run as it then is. Returns undefined, without calling `work`, if another delivery of the job has already had the
 * turn.
 */
export async function inTurn(
  { runtime, ticket }: LedgerJob,
  work: (ledger: Ledger, run: Run) => Promise<RunChanges | undefined>,
): Promise<Run | undefined> {
  const outcome = await runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    if (!isCurrent(run, ticket) || run.cursor !== ticket.after) return undefined;
    const changes = await work(ledger, run);
    // The update is wrapped so that it is not awaited here, and goes to the server together with the commit.
    return { run: changes ? unawaited(updateRun(ledger, run.id, changes)) : run };
  });
  const run = await outcome?.run;
  if (run) runtime.watcher.noteChange(run);
  else runtime.watcher.forget(ticket.run);
  return run;
}
