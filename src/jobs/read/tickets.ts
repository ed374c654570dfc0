import { retryingAfter } from '../../ledger/failures/failed-rows.js';
import { chunksAfter, type ChunkSize } from '../../ledger/input/chunks.js';
import type { Run } from '../../ledger/runs/runs.js';
import { allDone } from '../../postgres/sql.js';
import type { Ticket } from '../../queues/payloads.js';
import { fileAt, type Pinned } from '../../run/pinned.js';
import type { LedgerJob } from '../context/job.js';

// Where the user has set no size, a batch takes several chunks of the input. That spreads its ten or so round trips, its
// commit and its locks on shared parents over more rows.
const MOST_CHUNKS = 5;
const MOST_COMPRESSED_BYTES = 400_000;
const ROUND_TRIP_MS_PER_CHUNK = 4;
const ROWS_DONE_PER_CHUNK = 10_000;

/** Cuts what is left of a run into batches: the rows that are being retried, then the stored input, then the end. */
export async function* ticketsFrom(
  { runtime, ticket, contexts }: LedgerJob,
  run: Run,
): AsyncGenerator<Ticket, undefined> {
  const { ledger, settings, pool } = runtime;
  const skip = run.input_cursor;
  const [{ pinned, hasCode }, chunks] = await allDone([
    contexts.of(ticket),
    chunksAfter(ledger, run.id, Math.max(run.cursor, skip)),
  ]);

  let after = run.cursor;
  while (after < run.input_cursor) {
    const page = await retryingAfter(ledger, run.id, after, { rows: pinned.batchSize, bytes: settings.batchBytes });
    // A batch's rows are all of one file.
    const last = page.findLast(({ row }) => row <= fileAt(pinned, page[0]!.row).last)?.row;
    if (last === undefined) break;
    yield { ...ticket, after, last };
    after = last;
  }
  for (;;) {
    const began = performance.now();
    if (chunks.length === 0) chunks.push(...(await chunksAfter(ledger, run.id, Math.max(after, skip))));
    if (chunks.length === 0) return yield { ...ticket, after };
    // Shims are the slow part of their runs, and small batches spread them over workers.
    const wanted = Math.max(pool.roundTripMs / ROUND_TRIP_MS_PER_CHUNK, hasCode ? 0 : after / ROWS_DONE_PER_CHUNK);
    const last = takeChunks(
      chunks,
      pinned,
      Math.max(after, skip),
      pinned.batchesGrow ? Math.min(wanted, MOST_CHUNKS) : 1,
    );
    // A run that stopped inside a batch has already dealt with the batch's first rows.
    yield { ...ticket, after, last, skip, readMs: performance.now() - began };
    after = last;
  }
}

/** Removes a batch's chunks, and gives its last row. A short chunk ends a file, or has large rows, and so ends the batch. */
function takeChunks(chunks: ChunkSize[], pinned: Pinned, after: number, most: number): number {
  const fileEnd = fileAt(pinned, chunks[0]!.lastRow).last;
  for (let [count, bytes, previous] = [1, 0, after]; ; count++) {
    const { lastRow, bytes: own } = chunks.shift()!;
    const isFull = lastRow - previous >= pinned.batchSize && lastRow < fileEnd;
    bytes += own;
    if (count >= most || !isFull || bytes + (chunks[0]?.bytes ?? Infinity) > MOST_COMPRESSED_BYTES) return lastRow;
    previous = lastRow;
  }
}
