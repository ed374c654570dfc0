import type { Fault } from '../errors.js';

export type Cell = string | null;

/** One row of a file, before it means anything. */
export interface SourceRow {
  /** Counts data rows from 1. */
  readonly row: number;
  /** The line of the file on which the row starts. */
  readonly line: number;
  readonly cells: readonly Cell[];
  /** Set when the row could not be read. */
  readonly fault?: Fault;
}

export function malformed(message: string, cause = message): Fault {
  return { code: 'malformed', field: null, message, cause };
}
