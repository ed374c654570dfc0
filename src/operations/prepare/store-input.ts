// Numbers an opened file's rows, cuts them into chunks, and stores those in the ledger.

import type { OpenedFile, RawRow, StoredRow } from '../../input/opened-file.js';
import { type InputChunk, insertChunks } from '../../ledger/input/chunks.js';
import type { Ledger } from '../../ledger/ledger.js';
import { textIn } from '../../migrate/cells/source-row.js';
import { packRows } from '../../queues/payloads.js';

/** A batch ends at whichever of these it reaches first. */
export interface BatchSize {
  readonly rows: number;
  readonly bytes: number;
}

/** Data rows, counted from 1. Both ends are included. */
export interface RowRange {
  readonly from?: number;
  readonly to?: number;
}

/** Limits on what one statement stores. */
const MOST_CHUNKS_AT_ONCE = 200;
const MOST_ROWS_AT_ONCE = 8000;

function sizeOf({ content }: RawRow): number {
  if (typeof content === 'string') return content.length;
  return content.reduce((sum, cell) => sum + textIn(cell).length + 1, 0);
}

/** The number of the last row of a batch that `batchesOf` gave, which is never empty. */
export function lastRowOf(rows: readonly StoredRow[]): number {
  const [row] = rows.at(-1)!;
  return row;
}

/** Gives a file's rows in batches, without those outside the range. The first row gets the number `after + 1`. */
export async function* batchesOf(
  file: OpenedFile,
  size: BatchSize,
  { from = 1, to = Infinity }: RowRange = {},
  after = 0,
): AsyncGenerator<StoredRow[]> {
  let batch: StoredRow[] = [];
  let bytes = 0;
  let row = after;
  for await (const rows of file.rows()) {
    for (const raw of rows) {
      row++;
      if (row < from) continue;
      if (row > to) break;
      batch.push(raw.fault ? [row, raw.line, raw.content, raw.fault] : [row, raw.line, raw.content]);
      bytes += sizeOf(raw);
      if (batch.length < size.rows && bytes < size.bytes) continue;
      yield batch;
      batch = [];
      bytes = 0;
    }
    if (row >= to) break;
  }
  if (batch.length > 0) yield batch;
}

/** Stores batches in the ledger, compressing some while earlier ones are being sent. Returns the number of rows. */
export async function storeInput(
  ledger: Ledger,
  run: string,
  batches: AsyncIterable<readonly StoredRow[]>,
  size: BatchSize,
): Promise<number> {
  let total = 0;
  let packing: Promise<InputChunk>[] = [];
  let sending: Promise<void> = Promise.resolve();
  const send = async (): Promise<void> => {
    await sending;
    sending = Promise.all(packing).then((chunks) => insertChunks(ledger, run, chunks));
    // The promise is awaited later, and its failure must not count as unhandled meanwhile.
    sending.catch(() => {});
    packing = [];
  };
  try {
    for await (const rows of batches) {
      total += rows.length;
      packing.push(packRows(rows).then((gzipped) => ({ lastRow: lastRowOf(rows), gzipped })));
      // A batch of large rows is sent at once, so that few such batches are in memory together.
      const cutByBytes = rows.length < size.rows;
      if (cutByBytes || packing.length >= Math.min(MOST_CHUNKS_AT_ONCE, MOST_ROWS_AT_ONCE / size.rows)) await send();
    }
    await send();
  } finally {
    // No statement may follow the rollback of the caller's transaction.
    await sending;
  }
  return total;
}
