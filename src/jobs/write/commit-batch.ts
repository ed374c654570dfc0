// The heart of the write job: wait for the batch's turn, then commit its records, its failed rows and the run's new
// cursor in one transaction.

import { deferred } from '../../deferred.js';
import { RowgraftError } from '../../errors.js';
import { deleteRetrying } from '../../ledger/failures/failed-rows.js';
import { insertBatch } from '../../ledger/runs/batches.js';
import type { Run, RunChanges } from '../../ledger/runs/runs.js';
import { unawaited } from '../../postgres/sql.js';
import { type QueuedRow, unpackBuilt } from '../../queues/payloads.js';
import { fileIndexAt } from '../../run/pinned.js';
import type { NextBatch, Overlap } from '../../writer/next-batch.js';
import type { Steps } from '../builders/steps.js';
import { type BatchTicket, fetchInput, inputOf } from '../context/batch-input.js';
import type { LedgerJob } from '../context/job.js';
import type { RunContext } from '../context/run-context.js';
import { UpcomingBatch } from '../context/upcoming-batch.js';
import { saveRows } from './save-rows.js';
import { cellsFromInput } from './stored-cells.js';
import { awaitTurn, inTurn, type Turn } from './turn.js';

/**
 * Commits one batch, once the batches before it are committed. Returns the run, or undefined if the batch is not
 * wanted.
 */
export async function commitInTurn(job: LedgerJob, ticket: BatchTicket): Promise<Run | undefined> {
  const context = await job.contexts.of(ticket);
  // The `extract` hooks run during the write, so a worker that lacks them must hand the job back before it waits.
  if (context.pinned.extracts) await context.code.builder();
  const batch = await upcomingBatch(job, ticket, context);
  context.upcoming.set(ticket.after, batch);
  try {
    const isWanted = await awaitTurn(job);
    return isWanted ? await commit(job, ticket, context, batch) : undefined;
  } finally {
    batch.release();
    // A second delivery of the job may have taken this place meanwhile.
    if (context.upcoming.get(ticket.after) === batch) context.upcoming.delete(ticket.after);
  }
}

/**
 * Makes the batch from the job's body, or from the ledger if the job has none. Its rows are built when first needed.
 */
async function upcomingBatch(job: LedgerJob, ticket: BatchTicket, context: RunContext): Promise<UpcomingBatch> {
  const tables = context.compiled.tablesOf([fileIndexAt(context.pinned, ticket.last)]);
  const input = job.body === '' ? await inputOf(job.runtime, ticket) : undefined;
  function* building(): Steps<QueuedRow[]> {
    const built = input ? yield* context.code.plainBuilder.buildPlain(input()) : unpackBuilt(job.body);
    for (const column of built.readByShims ?? []) context.readByShims.add(column);
    return tables.decode(built);
  }
  return new UpcomingBatch(tables, building(), ticket.last, input);
}

async function commit(
  job: LedgerJob,
  ticket: BatchTicket,
  context: RunContext,
  batch: UpcomingBatch,
): Promise<Run | undefined> {
  const rows = batch.rows();
  const planned = await batch.planned;
  context.upcoming.get(batch.last)?.buildInBackground();

  const hasCommitted = deferred<boolean>();
  const overlap = { planned, nextBatch: () => nextBatch(context, batch, hasCommitted.promise) };
  try {
    const run = await inTurn(job, (ledger, locked) =>
      writeAndAdvance({ job, context, ledger, run: locked }, ticket, batch, rows, overlap),
    );
    hasCommitted.resolve(true);
    return run;
  } catch (error) {
    hasCommitted.resolve(false);
    throw error;
  }
}

/**
 * The batch after this one, for the writer to plan while the database is busy. There is none unless that batch already
 * waits in this process. A plan rests on what this batch writes, so it is handed over only if this batch commits.
 */
function nextBatch(context: RunContext, batch: UpcomingBatch, hasCommitted: Promise<boolean>): NextBatch | undefined {
  const next = context.upcoming.get(batch.last);
  if (!next || next.tables !== batch.tables) return undefined;
  return {
    rows: next.rows(),
    meanwhile: () => context.upcoming.get(next.last)?.buildInBackground(),
    onPlanned(plan) {
      next.planned = hasCommitted.then((isValid) => (isValid ? plan : undefined));
    },
  };
}

/** Writes the batch's rows, and returns the changes that move the run past them. */
async function writeAndAdvance(
  turn: Turn,
  ticket: BatchTicket,
  batch: UpcomingBatch,
  rows: readonly QueuedRow[],
  overlap: Overlap,
): Promise<RunChanges> {
  const { job, context, ledger, run } = turn;
  if (rows.at(-1)?.row !== batch.last) throw new RowgraftError(`the ledger has lost the input up to row ${batch.last}`);
  const began = performance.now();
  const isRetry = batch.last <= run.input_cursor;

  const { handledRows, changes } = await saveRows(turn, {
    tables: batch.tables,
    rows: job.mostRows === undefined ? rows : rows.slice(0, job.mostRows),
    overlap,
    cellsOf: cellsFromInput(context.pinned, async () => batch.input ?? fetchInput(ledger, run, ticket)),
    async forgetEarlierOutcomes(handled) {
      if (isRetry) await deleteRetrying(ledger, run.id, ticket.after, handled.at(-1)!);
    },
  });

  const times = { read: ticket.readMs ?? 0, build: ticket.buildMs ?? batch.buildMs, write: performance.now() - began };
  unawaited(insertBatch(ledger, run.id, handledRows.length, times));
  const cursor = handledRows.at(-1)!;
  return { ...changes, cursor, input_cursor: Math.max(cursor, run.input_cursor) };
}
