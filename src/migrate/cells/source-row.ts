// What the readers in `src/input/` hand on, whatever the file's format: rows of cells, and an outline of the file.

import { type Fault, fault } from '../../errors.js';
import { type ArgsOf, message, type MessageId, type Surroundings } from '../../messages/catalogue.js';
import type { DateOrder } from '../../model/values/date-notation.js';
import type { DecimalMark } from '../../model/values/number-notation.js';
import type { FileFormat } from '../input-settings.js';

/** A value that its file marks as more than text: an exact number, a piece of JSON, or a spreadsheet's error. */
export interface TypedCell {
  readonly kind: 'number' | 'json' | 'error';
  readonly text: string;
  /** A workbook shows this number as a percentage: 0.15 as 15%. */
  readonly isPercent?: boolean;
}

export type Cell = string | null | TypedCell;

export function textIn(cell: Cell | undefined): string {
  return typeof cell === 'string' ? cell : (cell?.text ?? '');
}

export function isBlank(cell: Cell | undefined): boolean {
  return textIn(cell).trim() === '';
}

/** What the whole file has shown of how one column writes its values. */
export interface ColumnNotation {
  readonly column: string;
  readonly decimal?: DecimalMark;
  readonly dates?: DateOrder;
  /** The first two currency signs or codes that the column has. */
  readonly currencies?: readonly string[];
}

/** What a plan must know of a file. The format `objects` is for rows that a program gave. */
export interface FileOutline {
  readonly format: FileFormat | 'objects';
  readonly header: readonly string[];
  /** The headings that stand more than once, and so are numbered in the header: `Phone#1`. */
  readonly repeated?: readonly string[];
  /** The paths into JSON that were looked for, and that no row has. */
  readonly lacking?: readonly string[];
  /** The notations that the survey has settled. */
  readonly settled?: readonly ColumnNotation[];
  /** The file is a workbook that counts its days from 1904. */
  readonly from1904?: boolean;
}

/** Whether cells can hold objects and lists, so that a column is a path. */
export function isNested({ format }: Pick<FileOutline, 'format'>): boolean {
  return ['json', 'jsonl', 'objects', 'xml', 'parquet'].includes(format);
}

/** One row of a file, split into cells but not yet mapped or converted. */
export interface SourceRow {
  /** The row's number. Data rows count from 1. */
  readonly row: number;
  /** The line of the file on which the row starts. */
  readonly line: number;
  readonly cells: readonly Cell[];
  /** Set when the row could not be read. */
  readonly fault?: Fault;
}

/** The fault of a row that cannot be split into the file's columns. */
export function malformed<Id extends MessageId>(id: Id, args: ArgsOf<Id> & Surroundings): Fault {
  return fault('malformed', null, message(id, args));
}
