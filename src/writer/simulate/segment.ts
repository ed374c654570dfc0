// A simulation's input: a segment of a batch, which is made of units. A unit is one row, or a cycle of rows that are
// saved together or not at all.

import type { WriteResult, WriteRow } from '../outcomes.js';
import type { RefusedValues } from './refused-values.js';

/** Some of a batch's rows, to be written together. */
export interface Segment {
  readonly rows: readonly WriteRow[];
  /** The result for the rows of the batch that are already written. */
  readonly earlier: WriteResult;
  readonly allowedFailures: number;
  /** The new records that the database has refused in earlier tries of this batch. */
  readonly refused?: RefusedValues;
}

/** The index after the last row of the unit that holds the row at `index`. */
export function unitEnd(rows: readonly WriteRow[], index: number): number {
  let last = index;
  while (rows[last]!.joinsNext) last++;
  return last + 1;
}
