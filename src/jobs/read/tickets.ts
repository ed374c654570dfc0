// Cuts a run into batches, and makes a ticket for each.

import { retryingAfter } from '../../ledger/failures/failed-rows.js';
import { chunksAfter, type ChunkSize } from '../../ledger/input/chunks.js';
import type { Run } from '../../ledger/runs/runs.js';
import { allDone } from '../../postgres/sql.js';
import type { Ticket } from '../../queues/payloads.js';
import { fileAt, type Pinned } from '../../run/pinned.js';
import type { LedgerJob } from '../context/job.js';

// The input is stored in chunks. Where the user has set no batch size, a batch takes several of them: one for every few
// milliseconds that the server is away, or for every 10,000 rows that the run has done. That spreads a batch's ten or
// so round trips, its commit and its locks on shared parents over more rows.
const MOST_CHUNKS = 5;
const MOST_COMPRESSED_BYTES = 400_000;
const ROUND_TRIP_MS_PER_CHUNK = 4;
const ROWS_DONE_PER_CHUNK = 10_000;

/**
 * Gives the tickets for what is left of a run: the rows being retried, then the stored input, then the job that ends
 * it.
 */
export async function* ticketsFrom(
  { runtime, ticket, contexts }: LedgerJob,
  run: Run,
): AsyncGenerator<Ticket, undefined> {
  const { ledger, settings, pool } = runtime;
  // A run that stopped inside a chunk has already dealt with the chunk's rows up to this one.
  const skip = run.input_cursor;
  const [{ pinned, code }, chunks] = await allDone([
    contexts.of(ticket),
    chunksAfter(ledger, run.id, Math.max(run.cursor, skip)),
  ]);

  let after = run.cursor;
  while (after < run.input_cursor) {
    const page = await retryingAfter(ledger, run.id, after, { rows: pinned.batchSize, bytes: settings.batchBytes });
    const last = lastRowOfFirstFile(pinned, page);
    if (last === undefined) break;
    yield { ...ticket, after, last };
    after = last;
  }

  for (;;) {
    const began = performance.now();
    const lastTaken = Math.max(after, skip);
    if (chunks.length === 0) chunks.push(...(await chunksAfter(ledger, run.id, lastTaken)));
    // Shims are the slow part of their runs, and small batches spread them better over workers.
    const forProgress = code.exists ? 0 : after / ROWS_DONE_PER_CHUNK;
    const wanted = Math.min(Math.max(pool.roundTripMs / ROUND_TRIP_MS_PER_CHUNK, forProgress), MOST_CHUNKS);
    const last = takeChunks(chunks, pinned, lastTaken, pinned.batchesGrow ? wanted : 1);
    if (last === undefined) break;
    yield { ...ticket, after, last, skip, readMs: performance.now() - began };
    after = last;
  }
  yield { ...ticket, after };
}

/** A batch's rows must all be of one file, so a page of rows is cut where its first file ends. */
function lastRowOfFirstFile(pinned: Pinned, page: readonly { row: number }[]): number | undefined {
  const [first] = page;
  return first && page.findLast(({ row }) => row <= fileAt(pinned, first.row).last)?.row;
}

/**
 * Removes one batch's chunks from the front of `chunks`, and returns its last row. Returns undefined if there are none.
 */
function takeChunks(chunks: ChunkSize[], pinned: Pinned, after: number, wanted: number): number | undefined {
  let last: number | undefined;
  let count = 0;
  let bytes = 0;
  for (let chunk = chunks.shift(); chunk; chunk = chunks.shift()) {
    const rowCount = chunk.lastRow - (last ?? after);
    last = chunk.lastRow;
    count++;
    bytes += chunk.bytes;
    // A chunk that is short has large rows, or is its file's last. Either way the batch ends with it.
    const isFull = rowCount >= pinned.batchSize && last < fileAt(pinned, last).last;
    const hasRoomForNext = bytes + (chunks[0]?.bytes ?? Infinity) <= MOST_COMPRESSED_BYTES;
    if (count >= wanted || !isFull || !hasRoomForNext) break;
  }
  return last;
}
