import type { Ledger } from '../../ledger/ledger.js';
import { lockRun, type Run, type RunChanges, updateRun } from '../../ledger/runs/runs.js';
import { unawaited } from '../../postgres/sql.js';
import { Requeue } from '../../queues/requeue.js';
import { isCurrent, type LedgerJob } from '../context/job.js';

/** A job whose run has stood still for this long gives up its place, which the batch before it may need. */
const LONGEST_WAIT_MS = 3000;

/** Returns false if the job is no longer wanted. */
export async function awaitTurn({ runtime, ticket, signal }: LedgerJob): Promise<boolean> {
  let run: Run | undefined;
  for (let seen = (await runtime.watcher.current(ticket.run))?.cursor; ; seen = run.cursor) {
    run = await runtime.watcher.until(
      ticket.run,
      (now) => now.cursor >= ticket.after || !isCurrent(now, ticket),
      LONGEST_WAIT_MS,
      signal,
    );
    if (!isCurrent(run, ticket) || run.cursor >= ticket.after || run.cursor === seen || signal.aborted) break;
  }
  if (!isCurrent(run, ticket) || run.cursor > ticket.after) return false;
  if (run.cursor < ticket.after || signal.aborted) throw new Requeue(0);
  return true;
}

/**
 * Runs `work` in a transaction under the run's lock, and makes the changes to the run that it gives. Undefined if another
 * delivery of the job has had its turn.
 */
export async function inTurn(
  { runtime, ticket }: LedgerJob,
  work: (ledger: Ledger, run: Run) => Promise<RunChanges | undefined>,
): Promise<Run | undefined> {
  let changed: PromiseLike<Run> | Run | undefined;
  await runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    if (!isCurrent(run, ticket) || run.cursor !== ticket.after) return;
    const changes = await work(ledger, run);
    // It goes to the server together with the commit.
    changed = changes ? unawaited(updateRun(ledger, run.id, changes)) : run;
  });
  const after = await changed;
  if (after) runtime.watcher.saw(after);
  else runtime.watcher.forget(ticket.run);
  return after;
}
