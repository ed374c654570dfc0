import { plainFault } from '../../errors.js';
import type { StoredRow } from '../../input/opened-file.js';
import { isWidthFault } from '../../input/source-rows.js';
import { retryingBetween, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import { chunksBetween } from '../../ledger/input/chunks.js';
import { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { type Ticket, unpackRows } from '../../queues/payloads.js';

/** Gives a batch's rows. Until then they stay packed, to save memory. */
export type BatchInput = () => StoredRow[];

/** The rows that a ticket names, from the stored input or from the failed rows. None if the run has moved past them. */
export async function fetchInput(ledger: Ledger, run: Run, { after, last, skip = 0 }: Ticket): Promise<BatchInput> {
  if (last! <= run.input_cursor) {
    const retried = await retryingBetween(ledger, run.id, after, last!);
    return () => retried.map(asStoredRow);
  }
  const chunks = await chunksBetween(ledger, run.id, Math.max(after, skip), last!);
  return () => chunks.flatMap(unpackRows).filter(([row]) => row > skip);
}

/** A row that could not be read fails again, unless someone has fixed it. Its width is simply checked again. */
export function asStoredRow({ row, line, cells, mended, ...fault }: StoredFailure): StoredRow {
  return fault.code === 'malformed' && !mended && !isWidthFault(fault)
    ? [row, line, cells, plainFault(fault)]
    : [row, line, cells];
}
