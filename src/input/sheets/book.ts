import type { Message } from '../../messages/message.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import type { FileFormat } from '../../migrate/input-settings.js';
import { placeOfName } from '../header.js';

/** Its cells end with the last that is not empty. */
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
  /** Complete once all its rows have been read. */
  readonly warnings?: readonly Message[];
  /** Without the blank ones. The merged cells are in `merges` once all have been read. */
  rows(merges?: CellRange[]): AsyncIterable<readonly SheetRow[]> | Iterable<readonly SheetRow[]>;
}

/** A workbook of any format. */
export interface Book {
  readonly format: FileFormat;
  readonly sheets: readonly Sheet[];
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
    *rows(found) {
      for (const range of merges) found?.push(range);
      for (let at = 0; at < rows.length; at += ROWS_AT_ONCE) yield rows.slice(at, at + ROWS_AT_ONCE);
    },
  };
}

/** From `A2:B5`. */
export function rangeNamed(name: string): CellRange | undefined {
  const [, first = '', top, last = '', bottom] = /^([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)$/.exec(name) ?? [];
  return top === undefined
    ? undefined
    : { top: Number(top), bottom: Number(bottom), left: placeOfName(first)!, right: placeOfName(last)! };
}
