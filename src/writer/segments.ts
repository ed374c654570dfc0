// Cuts a batch into segments, the runs of rows that are written together. The first segment is the whole batch. Where
// the database refuses a segment and names no row, the segment is halved until the unit at fault stands alone.

import { asksForAnotherTry, isKeyViolation } from '../postgres/errors.js';
import { NotWritten } from './not-written.js';
import type { WriteRow } from './outcomes.js';
import { unitEnd } from './simulate/segment.js';

/**
 * A lost race for a key looks like a violated constraint, until a fresh lookup finds the winner's record. A trigger
 * that asks for another try gets as many.
 */
const RACE_ATTEMPTS = 3;

/** Call `next` for a segment, then report what became of it with `written` or `refused`. */
export class Segments {
  /** The current segment is the rows from `start` to just before `end`. */
  private start = 0;
  private end = 0;
  /** How many rows a segment has when no row is under suspicion. */
  private size: number;
  /** A refused row lies somewhere between `start` and this index. */
  private suspectEnd = 0;
  /** How often the unit at `start` has failed in a way that may have been a lost race. */
  private attempts = 0;
  private readonly isolated = new Set<WriteRow>();

  constructor(private readonly rows: readonly WriteRow[]) {
    this.size = rows.length;
  }

  get isDone(): boolean {
    return this.start === this.rows.length;
  }

  next(): readonly WriteRow[] {
    const { rows, start, suspectEnd } = this;
    const length = start < suspectEnd ? Math.ceil((suspectEnd - start) / 2) : this.size;
    let end = Math.min(start + length, rows.length);
    if (this.isolated.size > 0) {
      for (let index = start; index < end; index++) if (this.isIsolated(index)) end = index;
    }
    // Round down to a whole unit where that leaves any rows, so that halving always makes a segment shorter.
    while (end > start && rows[end - 1]!.joinsNext) end--;
    this.end = end > start ? end : unitEnd(rows, start);
    return rows.slice(start, this.end);
  }

  /** Gives each of these rows' units a segment of its own. */
  isolate(rows: readonly WriteRow[]): void {
    for (const row of rows) this.isolated.add(row);
  }

  /** Moves past the segment's first `count` rows, which have an outcome. */
  written(count: number): void {
    const isCutShort = this.isIsolated(this.start) || this.isIsolated(this.start + count);
    if (this.start >= this.suspectEnd && !isCutShort) this.size = count * 2;
    this.start += count;
    this.attempts = 0;
  }

  /**
   * Reports that the database has refused the segment. If the segment is one unit that is surely at fault, this moves
   * past it and returns true. `isOwnError` is false if the error may come from another batch's statement.
   */
  refused(error: unknown, isOwnError: boolean): boolean {
    if (this.start >= this.suspectEnd && !this.isIsolated(this.start)) {
      this.size = Math.ceil((this.end - this.start) / 4);
    }
    this.suspectEnd = this.end;
    if (unitEnd(this.rows, this.start) < this.end || !isOwnError) return false;
    if (error instanceof NotWritten || isKeyViolation(error) || asksForAnotherTry(error)) {
      this.attempts++;
      if (this.attempts < RACE_ATTEMPTS) return false;
    }
    this.written(this.end - this.start);
    return true;
  }

  /** The index may be just past the last row. */
  private isIsolated(index: number): boolean {
    const row = this.rows[index];
    return row !== undefined && this.isolated.has(row);
  }
}
