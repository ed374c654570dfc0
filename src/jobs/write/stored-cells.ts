// A row that fails or waits is stored with its cells. Few rows do, so built rows travel without their cells, and the
// functions here fetch the cells when they turn out to be needed.

import { sourceRow } from '../../input/source-rows.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import type { QueuedRow } from '../../queues/payloads.js';
import { fileAt, type Pinned } from '../../run/pinned.js';
import type { BatchInput } from '../context/batch-input.js';

/** Gives the cells of some of the rows that are being written, by row number. */
export type CellsOf = (rows: readonly QueuedRow[]) => Promise<Map<number, readonly Cell[]>>;

/** For an ordinary batch: unpacks its stored input again, but only if some row needs its cells. */
export function cellsFromInput(pinned: Pinned, fetchBatch: () => Promise<BatchInput>): CellsOf {
  return async (rows) => {
    const cells = new Map<number, readonly Cell[]>();
    if (rows.length === 0) return cells;
    const wanted = new Set(rows.map(({ row }) => row));
    const input = await fetchBatch();
    for (const stored of input()) {
      const [row] = stored;
      if (wanted.has(row)) cells.set(row, sourceRow(stored, fileAt(pinned, row).reading).cells);
    }
    return cells;
  };
}

/** For rows that have waited, which bring their cells with them. */
export const ownCells: CellsOf = async (rows) => new Map(rows.map(({ row, cells }) => [row, cells!]));
