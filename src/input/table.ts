import type { Fault } from '../errors.js';
import type { Cell } from '../migrate/row.js';

export interface Dialect {
  readonly delimiter: string;
  /** Empty where quotes are only text. */
  readonly quote: string;
}

/** How a file is read. It is settled before the first write, and kept with the run. */
export interface Reading {
  readonly format: 'csv';
  readonly header: readonly string[];
  readonly dialect?: Dialect;
}

/** A row as the file has it. Delimited text stays whole until a build job splits it, since builds run side by side. */
export interface RawRow {
  readonly line: number;
  readonly content: string | readonly Cell[];
  readonly fault?: Fault;
}

/** A numbered raw row, as the ledger and the build queue hold it. */
export type StoredRow = readonly [row: number, line: number, content: RawRow['content'], fault?: Fault];

/** An opened file. */
export interface Table {
  readonly reading: Reading;
  /** The data rows in order, some at a time. Blank rows are left out. */
  rows(): AsyncIterable<readonly RawRow[]>;
}
