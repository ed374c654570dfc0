import { refusal, RowgraftError } from '../../errors.js';
import { failuresAfter, type RowFilter, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { RowCells } from '../../ledger/failures/retries.js';
import { editsOf, type RowEdit } from '../../ledger/failures/row-edits.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { cellOf, isContainer, parseJson } from '../../migrate/cells/json-values.js';
import { type Cell, isNested, textIn } from '../../migrate/cells/source-row.js';
import { fileAt, type Pinned, type PinnedFile } from '../../run/pinned.js';
import { quoted, suggestion } from '../../text.js';
import { checkRowNumber, placeNamed } from '../failed-rows/failed-rows.js';
import { FileCells } from './file-cells.js';

/** New cells for a failed row, by the names that its `values` have. The others stay as they are. */
export interface Fix {
  readonly row: number;
  readonly values: Readonly<Record<string, string | null>>;
}

/** A fix that may have a sheet's numbers, or JSON. */
export interface CellFix {
  readonly row: number;
  readonly values: Readonly<Record<string, Cell>>;
  /** If it is from a file: the run's epoch when that was written. */
  readonly fileEpoch?: number;
}

export interface FixedRow extends RowCells {
  readonly befores: RowEdit['befores'];
}

/** Some of the rows that fixes name. `changed` are those that pass the filter, and whose cells differ. */
export interface FixedPage {
  readonly filter: RowFilter;
  readonly changed: readonly FixedRow[];
}

const PAGE = 5000;

/** Works out what fixes do to the rows that are failed and pass the filter. It adds to `notes` once it has ended. */
export async function* fixedPages(
  ledger: Ledger,
  run: string,
  pinned: Pinned,
  fixes: Iterable<CellFix> | AsyncIterable<CellFix>,
  filter: RowFilter,
  notes: Message[],
): AsyncGenerator<FixedPage> {
  const [seen, passedOver] = [new Set<number>(), new Set<number>()];
  const page = new Map<number, CellFix>();
  const fileCells = new FileCells();
  async function* flush(): AsyncGenerator<FixedPage> {
    const rows = [...page.keys()].filter((row) => filter.rows?.includes(row) ?? true);
    const edits = rows.some((row) => page.get(row)!.fileEpoch) ? await editsOf(ledger, run, rows) : undefined;
    for (
      let after = 0, failures;
      (failures = await failuresAfter(ledger, run, { ...filter, rows }, after, PAGE)).length > 0;
    ) {
      const changed = failures.flatMap((failure) => {
        const [file, fix] = [fileAt(pinned, failure.row), page.get(failure.row)!];
        passedOver.delete(failure.row);
        const given = byPlace(file, fix);
        const meant = fix.fileEpoch
          ? fileCells.meant(
              file,
              failure,
              given,
              edits!.get(fix.row)?.filter(({ epoch }) => epoch >= fix.fileEpoch!),
            )
          : given;
        return withCells(file, failure, meant) ?? [];
      });
      yield { filter: { ...filter, rows: failures.map(({ row }) => row) }, changed };
      after = failures.at(-1)!.row;
      if (failures.length === rows.length) break;
    }
    page.clear();
  }
  for await (const fix of fixes) {
    checkRowNumber(fix.row);
    if (seen.has(fix.row)) throw refusal('row-fixed-twice', { row: fix.row });
    seen.add(fix.row);
    passedOver.add(fix.row);
    if (page.set(fix.row, fix).size >= PAGE) yield* flush();
  }
  yield* flush();
  notes.push(...fileCells.warnings());
  if (passedOver.size === 0) return;
  notes.push(
    message('fixed-rows-not-failed', { count: passedOver.size, rows: [...passedOver].slice(0, 10), code: filter.code }),
  );
}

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

/** Undefined if nothing differs, so that a row which could not be read does not pass for fixed by coming back. */
function withCells(
  { reading }: PinnedFile,
  { row, cells }: StoredFailure,
  given: ReadonlyMap<number, Cell>,
): FixedRow | undefined {
  const [fixed, befores] = [[...cells], {} as Record<number, string>];
  for (const [place, cell] of given) {
    if (textIn(cell) === textIn(cells[place])) continue;
    fixed[place] = typeof cell === 'string' ? (isNested(reading) ? asJson : asInSheet)(cell, cells[place]) : cell;
    befores[place] = textIn(cells[place]);
  }
  if (Object.keys(befores).length === 0) return undefined;
  const width = Math.max(fixed.length, reading.header.length);
  return { row, befores, cells: Array.from({ length: width }, (_, place) => fixed[place] ?? '') };
}

/** A sheet's number is shown with a point, whatever the run's decimal mark, so one that is typed over it has a point too. */
function asInSheet(text: string, old: Cell | undefined): Cell {
  const isNumber = typeof old === 'object' && old?.kind === 'number' && (old.isPercent || old.text.includes('.'));
  return isNumber && /^-?(0|[1-9]\d*)\.\d+$/.test(text.trim()) ? { ...old, text: text.trim() } : text;
}

/** In a row of JSON, what is typed as an object or a list is one, and so is a number that replaces one. */
function asJson(text: string, old: Cell | undefined): Cell {
  try {
    const value = parseJson(text);
    return isContainer(value) || (old && typeof old !== 'string') ? cellOf(value) : text;
  } catch {
    return text;
  }
}
