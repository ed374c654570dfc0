import { RowgraftError } from '../../errors.js';
import { insertBatch } from '../../ledger/runs/batches.js';
import { deleteRetrying } from '../../ledger/failures/failed-rows.js';
import type { Run } from '../../ledger/runs/runs.js';
import { unawaited } from '../../postgres/sql.js';
import type { Overlap } from '../../writer/next-batch.js';
import { inputOf } from '../build/build-job.js';
import type { Steps } from '../builders/steps.js';
import { type QueuedRow, unpackBuilt } from '../../queues/payloads.js';
import { fetchInput } from '../context/batch-input.js';
import { fileIndexAt } from '../../run/pinned.js';
import type { LedgerJob } from '../context/job.js';
import { RunContext } from '../context/run-context.js';
import { UpcomingBatch } from './upcoming-batch.js';
import { saveRows } from './save-rows.js';
import { cellsFrom } from './stored-cells.js';
import { awaitTurn, inTurn } from './turn.js';

/** Commits one batch, once those before it are committed. Undefined if it is no longer wanted. */
export async function commitInTurn(job: LedgerJob): Promise<Run | undefined> {
  const { after } = job.ticket;
  const context = await job.contexts.of(job.ticket);
  if (context.pinned.extracts) await context.builder();
  const batch = await upcomingBatch(job, context);
  context.upcoming.set(after, batch);
  try {
    return (await awaitTurn(job)) ? await commit(job, context, batch) : undefined;
  } finally {
    batch.release();
    if (context.upcoming.get(after) === batch) context.upcoming.delete(after);
  }
}

/** A job with no body is built here, when its rows are first asked for. */
async function upcomingBatch(job: LedgerJob, context: RunContext): Promise<UpcomingBatch> {
  const { ticket, body } = job;
  const tables = context.tablesOf([fileIndexAt(context.pinned, ticket.last!)]);
  const input = body === '' ? await inputOf(job) : undefined;
  function* building(): Steps<QueuedRow[]> {
    const built = input ? yield* context.plainBuilder.buildPlain(input()) : unpackBuilt(body);
    for (const column of built.readByShims ?? []) context.readByShims.add(column);
    return tables.decode(built);
  }
  return new UpcomingBatch(tables, building(), ticket.last!, input);
}

async function commit(job: LedgerJob, context: RunContext, batch: UpcomingBatch): Promise<Run | undefined> {
  const { ticket } = job;
  const { last, tables } = batch;
  const [rows, planned] = [batch.rows(), await batch.planned];
  context.upcoming.get(last)?.buildInBackground();
  let next: UpcomingBatch | undefined;
  const overlap: Overlap = {
    planned,
    nextRows: () => ((next = context.upcoming.get(last))?.tables === tables ? next!.rows() : undefined),
    meanwhile: () => context.upcoming.get(next!.last)?.buildInBackground(),
    onPlanned(plan) {
      next!.planned = committing.then(
        () => plan,
        () => undefined,
      );
    },
  };
  const committing = inTurn(job, async (ledger, run) => {
    if (rows.at(-1)?.row !== last) throw new RowgraftError(`the ledger has lost the input up to row ${last}`);
    const began = performance.now();
    const release = async (done: readonly number[]): Promise<void> => {
      if (last <= run.input_cursor) await deleteRetrying(ledger, run.id, ticket.after, done.at(-1)!);
    };
    const cellsOf = cellsFrom(context.pinned, async () => batch.input ?? fetchInput(ledger, run, ticket));
    const { handled, changes } = await saveRows(job, context, ledger, run, { tables, rows, cellsOf, release, overlap });
    const cursor = rows[handled - 1]!.row;
    const times = {
      read: ticket.readMs ?? 0,
      build: ticket.buildMs ?? batch.buildMs,
      write: performance.now() - began,
    };
    unawaited(insertBatch(ledger, run.id, handled, times));
    return { ...changes, cursor, input_cursor: Math.max(cursor, run.input_cursor) };
  });
  return committing;
}
