import { insertBatch } from '../ledger/batches.js';
import { deleteRetrying } from '../ledger/failed-rows.js';
import { deleteInput } from '../ledger/input.js';
import { NOW, type Run, updateRun } from '../ledger/runs.js';
import { decodeRows, inTurn, saveRows } from './commit.js';
import { reconcileDeadLetters, syncDeadLetters } from './dead-letters.js';
import { drainWaiting } from './drain.js';
import { isCurrent, type Job } from './job.js';
import { PutBack } from './put-back.js';

/** A job that has waited this long for its turn gives up its place, which the batch before it may need. */
const TURN_PATIENCE_MS = 3000;

/** Commits one batch, once those before it are committed. */
export async function writeBatch(job: Job): Promise<void> {
  const { site, ticket } = job;
  if (ticket.last === undefined) return finish(job);
  const { last } = ticket;
  // The rows are decoded while the batch before them is still being written, and not earlier, to save memory.
  const context = await job.contexts.of(ticket);
  if (context.pinned.extracts) await context.builder();
  if (!(await awaitCursor(job, ticket.after - context.pinned.batchSize))) return;
  const rows = decodeRows(context, JSON.parse(job.body));
  if (!(await awaitCursor(job, ticket.after))) return;

  const run = await inTurn(job, async (ledger, run) => {
    const began = performance.now();
    const { handled, changes } = await saveRows(job, context, ledger, run, rows, async (done) => {
      if (last <= run.input_cursor) await deleteRetrying(ledger, run.id, ticket.after, done.at(-1)!);
    });
    const cursor = handled === rows.length ? last : rows[handled - 1]!.row;
    const times = { read: ticket.readMs ?? 0, build: ticket.buildMs ?? 0, write: performance.now() - began };
    await insertBatch(ledger, run.id, handled, times);
    return updateRun(ledger, run.id, { ...changes, cursor, input_cursor: Math.max(cursor, run.input_cursor) });
  });
  if (run) site.log.debug({ run: run.id, cursor: run.cursor }, 'a batch is committed');
  if (run?.state === 'stopped') await syncDeadLetters(site, run.id);
}

/** Returns false if the job is no longer wanted. */
async function awaitCursor({ site, ticket, signal }: Job, cursor: number): Promise<boolean> {
  const isDue = (run: Run): boolean => run.cursor >= cursor || !isCurrent(run, ticket);
  const run = await site.watcher.until(ticket.run, isDue, TURN_PATIENCE_MS, signal);
  if (!isCurrent(run, ticket) || run.cursor > ticket.after) return false;
  if (run.cursor < cursor || signal.aborted) throw new PutBack(0);
  return true;
}

async function finish(job: Job): Promise<void> {
  const { site, ticket } = job;
  if (!(await awaitCursor(job, ticket.after))) return;
  await drainWaiting(job);
  await syncDeadLetters(site, ticket.run);
  await reconcileDeadLetters(site);
  const run = await inTurn(job, async (ledger, { id }) => {
    await deleteInput(ledger, id);
    return updateRun(ledger, id, { state: 'completed', ended_at: NOW });
  });
  if (run) site.log.info({ run: run.id, saved: run.saved, failed: run.failed }, 'the run is completed');
}
