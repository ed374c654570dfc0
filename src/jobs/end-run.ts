import { deleteInput } from '../ledger/input/chunks.js';
import { NOW } from '../ledger/runs/runs.js';
import { deleteKeyLists } from '../ledger/writes/key-lists.js';
import { unawaited } from '../postgres/sql.js';
import { applyAbsent } from './absent/apply.js';
import type { LedgerJob } from './context/job.js';
import { saveWaitingRows } from './write/save-waiting.js';
import { inTurn } from './write/turn.js';

/**
 * Ends a run, dry or real, whose batches are all committed: saves the waiting rows, applies `absent`, and marks the run
 * as completed. Each step can be repeated after a crash, and does nothing if an earlier step has stopped the run.
 *
 * `announceFailures` is called once every row has its outcome, so that a completed run's dead letters are all in their
 * queue. A dry run has no queues, and gives none.
 */
export async function endRun(job: LedgerJob, announceFailures?: () => Promise<void>): Promise<void> {
  await saveWaitingRows(job);
  await announceFailures?.();
  await applyAbsent(job);
  const run = await inTurn(job, async (ledger, { id, dry }) => {
    // A dry run keeps its input, so that it can be confirmed.
    unawaited(dry ? deleteKeyLists(ledger, id) : deleteInput(ledger, id));
    return { state: 'completed', ended_at: NOW };
  });
  if (run) job.runtime.log.info({ run: run.id, saved: run.saved, failed: run.failed }, 'the run is completed');
}
