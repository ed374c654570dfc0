// The shape in which every workbook reader gives its sheets, whatever the format.

import type { Message } from '../../messages/message.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import type { FileFormat } from '../../migrate/input-settings.js';
import { placeOfLetters } from '../column-names.js';

/** A row of a sheet. Its content ends with the last cell that is not empty. */
export interface SheetRow {
  readonly line: number;
  readonly content: readonly Cell[];
}

/** Lines count from 1 and places from 0. Both ends are included. */
export interface CellRange {
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

export interface Sheet {
  readonly name: string;
  readonly hidden: boolean;
  /** The warnings are complete only once all the sheet's rows have been read. */
  readonly warnings?: readonly Message[];
  /**
   * Gives the rows that are not blank, in batches. Once all are read, the sheet's merged cells have been added to
   * `merges`.
   */
  rows(merges?: CellRange[]): AsyncIterable<readonly SheetRow[]> | Iterable<readonly SheetRow[]>;
}

/** A workbook of any format. */
export interface Book {
  readonly format: FileFormat;
  readonly sheets: readonly Sheet[];
  /** The workbook counts its days from 1904, and not from 1900. */
  readonly from1904?: boolean;
  close?(): void;
}

/** A sheet of a format that can only be read whole. */
export interface WholeSheet {
  readonly name: string;
  readonly hidden: boolean;
  readonly rows: SheetRow[];
  readonly merges: CellRange[];
}

const ROWS_AT_ONCE = 1000;

export function sheetOf({ name, hidden, rows, merges }: WholeSheet): Sheet {
  return {
    name,
    hidden,
    *rows(allMerges) {
      for (const range of merges) allMerges?.push(range);
      for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) yield rows.slice(start, start + ROWS_AT_ONCE);
    },
  };
}

/** Parses a range such as `A2:B5`. */
export function rangeNamed(name: string): CellRange | undefined {
  const [, left, top, right, bottom] = /^([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)$/.exec(name) ?? [];
  if (left === undefined || right === undefined) return undefined;
  return { top: Number(top), bottom: Number(bottom), left: placeOfLetters(left), right: placeOfLetters(right) };
}
