import { deleteInput } from '../../ledger/input/chunks.js';
import { deleteKeyLists } from '../../ledger/writes/key-lists.js';
import { NOW } from '../../ledger/runs/runs.js';
import { unawaited } from '../../postgres/sql.js';
import { applyAbsent } from '../absent/apply.js';
import { reconcileDeadLetters, syncDeadLetters } from '../dead-letters.js';
import type { Job, LedgerJob } from '../context/job.js';
import { commitInTurn } from './commit-batch.js';
import { saveWaitingRows } from './save-waiting.js';
import { awaitTurn, inTurn } from './turn.js';

export async function writeBatch(job: Job): Promise<void> {
  const { runtime, ticket } = job;
  if (ticket.last === undefined) return finish(job);
  const run = await commitInTurn(job);
  if (run) runtime.log.debug({ run: run.id, cursor: run.cursor }, 'a batch is committed');
  if (run?.state === 'stopped') await syncDeadLetters(runtime, run.id);
}

async function finish(job: Job): Promise<void> {
  const { runtime, ticket } = job;
  if (!(await awaitTurn(job))) return;
  await saveWaitingRows(job);
  await syncDeadLetters(runtime, ticket.run);
  await reconcileDeadLetters(runtime);
  await applyAbsent(job);
  await complete(job);
}

export async function complete(job: LedgerJob): Promise<void> {
  const run = await inTurn(job, async (ledger, { id, dry }) => {
    // A dry run keeps its input, to be confirmed.
    unawaited(dry ? deleteKeyLists(ledger, id) : deleteInput(ledger, id));
    return { state: 'completed', ended_at: NOW };
  });
  if (run) job.runtime.log.info({ run: run.id, saved: run.saved, failed: run.failed }, 'the run is completed');
}
