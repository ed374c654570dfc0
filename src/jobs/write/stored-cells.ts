import { sourceRow } from '../../input/source-rows.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import type { QueuedRow } from '../../queues/payloads.js';
import type { BatchInput } from '../context/batch-input.js';
import { fileAt, type Pinned } from '../../run/pinned.js';

/** Gives the cells of some of the rows in hand. */
export type CellsOf = (rows: readonly QueuedRow[]) => Promise<Map<number, readonly Cell[]>>;

/** Few rows fail or wait, so built rows go without their cells. */
export function cellsFrom(pinned: Pinned, input: () => Promise<BatchInput>): CellsOf {
  return async (rows) => {
    const wanted = new Set(rows.map(({ row }) => row));
    const found = wanted.size === 0 ? [] : (await input())().filter(([row]) => wanted.has(row));
    return new Map(found.map((row) => [row[0], sourceRow(row, fileAt(pinned, row[0]).reading).cells]));
  };
}

/** Rows that have waited bring their own. */
export const ownCells: CellsOf = async (rows) => new Map(rows.map(({ row, cells }) => [row, cells!]));
