// The settings under a migration's `input` key, which say how a file is read. `definition/schema.ts` checks them.

import type { DateOrder } from '../model/values/date-notation.js';
import type { DecimalMark } from '../model/values/number-notation.js';

export const DEFAULT_LIMITS = {
  /** The characters in one cell. */
  cellSize: 10_000_000,
  /** The characters in one row. */
  rowSize: 20_000_000,
  columns: 20_000,
  /** The values in a row of JSON, or in one split cell. */
  rowValues: 500_000,
  /** How deeply objects and lists may lie within each other. */
  nesting: 100,
  /** How many times its own size a compressed file may unpack to. */
  expansion: 250,
  /** The unpacked bytes of a workbook that has to be read whole, as every format but xlsx does. */
  workbookSize: 100_000_000,
  /** The unpacked bytes of one row group in a Parquet file. */
  rowGroupSize: 500_000_000,
};

export const FILE_FORMATS = ['csv', 'json', 'jsonl', 'xlsx', 'xls', 'ods', 'html', 'xml', 'parquet'] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

export type Limits = Readonly<typeof DEFAULT_LIMITS>;

/** A migration's `input`. A setting that is left out is settled from the file. */
export interface InputSettings {
  readonly format?: FileFormat;
  readonly encoding?: string;
  /** The header's line, its lines as in `1:2`, or false if there is none. */
  readonly header?: number | boolean | `${number}:${number}`;
  readonly delimiter?: string;
  /** The quote character. Empty or false means that quotes are ordinary text. */
  readonly quote?: string | false;
  readonly escape?: 'backslash';
  /** A sheet's name, or its number from 1. */
  readonly sheet?: string | number;
  /** The lines that hold data, as in `8:2065`. */
  readonly lines?: string;
  /** Whether a row with too few cells is padded with empty ones, or fails. */
  readonly ragged?: 'pad' | 'fail';
  /** The path to the array of rows in JSON, or to the rows' element in XML. */
  readonly path?: string;
  /** Further words that mean an empty cell. */
  readonly nulls?: readonly string[];
  readonly trim?: boolean;
  readonly decimal?: DecimalMark;
  readonly dates?: DateOrder;
  readonly timezone?: string;
  /** Whether `15%` is 0.15 or 15. */
  readonly percent?: 'fraction' | 'number';
  /** The unit of dates that are written as Unix time. */
  readonly epoch?: 's' | 'ms';
  /** Text is put into Unicode form NFC, with plain spaces. */
  readonly normalize?: boolean;
  /** A row in which all of these columns are empty takes them from the row above. */
  readonly fill?: readonly string[];
  /** By column: the texts or `/regex/`es for which a row is skipped. */
  readonly skip?: Readonly<Record<string, string | readonly string[]>>;
  readonly limits?: Partial<Limits>;
}

export function limitsOf({ limits }: InputSettings): Limits {
  return { ...DEFAULT_LIMITS, ...limits };
}

/** The first and last line that hold data. */
export function lineRange({ lines = ':' }: InputSettings): { from: number; to: number } {
  const [from, to] = lines.split(':');
  return { from: Number(from || 1), to: Number(to || Infinity) };
}

/** The header's first and last line, where the settings give them. */
export function headerRange({ header }: InputSettings): { from: number; to: number } | undefined {
  if (typeof header === 'string') return lineRange({ lines: header });
  return typeof header === 'number' ? { from: header, to: header } : undefined;
}
