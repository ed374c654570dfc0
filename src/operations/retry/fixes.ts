// Works out what fixes do to the cells of failed rows. Fixes come from a program, from the dashboard, from a
// replacement of one value, or from an edited file of failed rows.

import { refusal, RowgraftError } from '../../errors.js';
import { failuresAfter, type RowFilter, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import type { RowCells } from '../../ledger/failures/retries.js';
import { editsOf, type RowEdit } from '../../ledger/failures/row-edits.js';
import type { Ledger } from '../../ledger/ledger.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { cellOf, isContainer, parseJson } from '../../migrate/cells/json-values.js';
import { type Cell, isNested, textIn } from '../../migrate/cells/source-row.js';
import { fileAt, type Pinned, type PinnedFile } from '../../run/pinned.js';
import { quoted, suggestion } from '../../text.js';
import { checkRowNumber, placeNamed } from '../failed-rows/failed-rows.js';
import { FileCells } from './file-cells.js';

/** New cells for a failed row, under the names that its `values` have. Its other cells stay as they are. */
export interface Fix {
  readonly row: number;
  readonly values: Readonly<Record<string, string | null>>;
}

/** A fix whose cells need not be text: they may be a workbook's numbers, or JSON. */
export interface CellFix {
  readonly row: number;
  readonly values: Readonly<Record<string, Cell>>;
  /** For a fix from an edited file: the run's epoch when that file was written. */
  readonly fileEpoch?: number;
}

/** A failed row with its new cells. */
export interface FixedRow extends RowCells {
  /** The old texts of the cells that have changed, by place. */
  readonly befores: RowEdit['befores'];
}

/** Some of the rows that are to be retried: a filter that picks them, and those among them whose cells change. */
export interface FixedPage {
  readonly filter: RowFilter;
  readonly changed: readonly FixedRow[];
}

const PAGE = 5000;

/**
 * Applies fixes to the rows that are failed and pass the filter, a page at a time. It adds to `notes` once it has
 * ended.
 */
export async function* fixedPages(
  ledger: Ledger,
  run: string,
  pinned: Pinned,
  fixes: Iterable<CellFix> | AsyncIterable<CellFix>,
  filter: RowFilter,
  notes: Message[],
): AsyncGenerator<FixedPage> {
  const seen = new Set<number>();
  // A fixed row stays in this set unless it turns out to be a failed row that passes the filter.
  const passedOver = new Set<number>();
  const page = new Map<number, CellFix>();
  const fileCells = new FileCells();

  async function* applyPage(): AsyncGenerator<FixedPage> {
    const chosen = [...page.values()].filter(({ row }) => filter.rows?.includes(row) ?? true);
    const rows = chosen.map(({ row }) => row);
    const edits = chosen.some(({ fileEpoch }) => fileEpoch) ? await editsOf(ledger, run, rows) : undefined;
    const fixedRow = (failure: StoredFailure): FixedRow | undefined => {
      const file = fileAt(pinned, failure.row);
      const fix = page.get(failure.row)!;
      const given = byPlace(file, fix);
      const { fileEpoch } = fix;
      if (!fileEpoch) return withCells(file, failure, given);
      const laterEdits = edits?.get(fix.row)?.filter(({ epoch }) => epoch >= fileEpoch);
      return withCells(file, failure, fileCells.intendedChanges(file, failure, given, laterEdits));
    };
    // The ledger gives large rows a few at a time.
    let failures = await failuresAfter(ledger, run, { ...filter, rows }, 0, PAGE);
    while (failures.length > 0) {
      const failedRows = failures.map(({ row }) => row);
      for (const row of failedRows) passedOver.delete(row);
      yield {
        filter: { ...filter, rows: failedRows },
        changed: failures.flatMap((failure) => fixedRow(failure) ?? []),
      };
      if (failures.length === rows.length) break;
      failures = await failuresAfter(ledger, run, { ...filter, rows }, failedRows.at(-1)!, PAGE);
    }
    page.clear();
  }

  for await (const fix of fixes) {
    checkRowNumber(fix.row);
    if (seen.has(fix.row)) throw refusal('row-fixed-twice', { row: fix.row });
    seen.add(fix.row);
    passedOver.add(fix.row);
    page.set(fix.row, fix);
    if (page.size >= PAGE) yield* applyPage();
  }
  yield* applyPage();
  notes.push(...fileCells.warnings());
  if (passedOver.size > 0) {
    notes.push(
      message('fixed-rows-not-failed', {
        count: passedOver.size,
        rows: [...passedOver].slice(0, 10),
        code: filter.code,
      }),
    );
  }
}

/** A fix's cells by their places in the file's header. */
function byPlace({ reading: { header } }: PinnedFile, { row, values }: CellFix): Map<number, Cell> {
  return new Map(
    Object.entries(values).map(([name, cell]) => {
      if (cell !== null && cell !== undefined && typeof cell !== 'string' && typeof cell.text !== 'string')
        throw new RowgraftError(`the fix of row ${row} must give ${quoted(name)} as a string, or null`);
      const place = placeNamed(header, name);
      if (place !== undefined) return [place, cell];
      throw new RowgraftError(`the run's file has no column ${quoted(name)}. ${suggestion(name, header)}`);
    }),
  );
}

/**
 * The row with the given cells. It is undefined if none differs: a row that could not be read must not pass for fixed.
 */
function withCells(
  { reading }: PinnedFile,
  { row, cells }: StoredFailure,
  given: ReadonlyMap<number, Cell>,
): FixedRow | undefined {
  const fixed = [...cells];
  const befores: Record<number, string> = {};
  const asCell = isNested(reading) ? asJson : asInSheet;
  for (const [place, cell] of given) {
    if (textIn(cell) === textIn(cells[place])) continue;
    fixed[place] = typeof cell === 'string' ? asCell(cell, cells[place]) : cell;
    befores[place] = textIn(cells[place]);
  }
  if (Object.keys(befores).length === 0) return undefined;
  const width = Math.max(fixed.length, reading.header.length);
  return { row, befores, cells: Array.from({ length: width }, (_, place) => fixed[place] ?? '') };
}

/**
 * A workbook's number is shown with a decimal point, whatever the run's mark is. So a number typed over it has a point
 * too.
 */
function asInSheet(text: string, old: Cell | undefined): Cell {
  const isNumber = typeof old === 'object' && old?.kind === 'number' && (old.isPercent || old.text.includes('.'));
  return isNumber && /^-?(0|[1-9]\d*)\.\d+$/.test(text.trim()) ? { ...old, text: text.trim() } : text;
}

/**
 * In a row of JSON, text that spells an object or a list becomes one. So does any JSON typed over a value that was not
 * text.
 */
function asJson(text: string, old: Cell | undefined): Cell {
  try {
    const value = parseJson(text);
    return isContainer(value) || (old && typeof old !== 'string') ? cellOf(value) : text;
  } catch {
    return text;
  }
}
