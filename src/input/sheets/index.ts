// Opens a workbook of any format as one table: it picks the sheet that holds the mapped columns, finds the header, and
// fills in merged cells.

import { stat } from 'node:fs/promises';
import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import { placesOf } from '../../migrate/cells/headings.js';
import { textIn } from '../../migrate/cells/source-row.js';
import { lineRange } from '../../migrate/input-settings.js';
import { bufferRows } from '../buffer-rows.js';
import { columnLetters, namesByPlace, neededWidth } from '../column-names.js';
import {
  type Candidate,
  findHeader,
  HEADER_SEARCH_ROWS,
  type Line,
  noHeader,
  REPEATED_HEADER,
  widthOf,
} from '../header.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import type { Book, CellRange, Sheet, SheetRow } from './book.js';
import { mergeFiller } from './merges.js';
import { type Markup, openBook } from './open-book.js';

interface Choice {
  readonly sheet: Sheet;
  /** The sheet's header. Undefined with `input.header: false`. */
  readonly found?: Candidate;
}

/** The most columns that a sheet of Excel has. */
const MOST_SHEET_COLUMNS = 16_384;

export async function openSheet(
  source: Source,
  request: ReadRequest,
  sizes: SizeCheck,
  markup?: Markup,
): Promise<OpenedFile> {
  const book = await openBook(source, sizes, markup);
  try {
    const { chosen, rivals } = await chooseSheet(source, sheetsToTry(book.sheets, request), request);
    const table = await readSheet(source, book, chosen, request, sizes);
    const rivalWarnings = rivals.map(({ sheet }) => message('other-sheet-fits', { sheet: sheet.name }));
    return { ...table, warnings: [...table.warnings, ...rivalWarnings] };
  } finally {
    book.close?.();
  }
}

/** The sheet that `input.sheet` gives by name or number, or else all sheets, with the hidden ones last. */
function sheetsToTry(sheets: readonly Sheet[], { input }: ReadRequest): readonly Sheet[] {
  if (input.sheet === undefined) return sheets.toSorted((a, b) => Number(a.hidden) - Number(b.hidden));
  const names = sheets.map((sheet) => sheet.name);
  const name = String(input.sheet);
  const sheet = sheets[placesOf(names, name)[0] ?? Number(name) - 1];
  if (sheet) return [sheet];
  throw refusal('no-such-sheet', { sheet: name, known: names, place: 'input.sheet' });
}

/**
 * Chooses the first sheet that holds the mapped columns, or else the sheet that comes nearest. `rivals` are the later
 * sheets that also hold the columns.
 */
async function chooseSheet(
  source: Source,
  sheets: readonly Sheet[],
  request: ReadRequest,
): Promise<{ chosen: Choice; rivals: Choice[] }> {
  const choices: Required<Choice>[] = [];
  for (const sheet of sheets) {
    const lines = await firstLines(sheet);
    if (request.input.header === false && lines.length > 0) return { chosen: { sheet }, rivals: [] };
    const found = findHeader(lines, request);
    if (found) choices.push({ sheet, found });
  }
  const [chosen, ...rivals] = choices.filter(({ found }) => found.holdsAll);
  if (chosen) return { chosen, rivals };
  const [nearest] = choices.sort(
    (a, b) => b.found.matchCount - a.found.matchCount || widthOf(b.found) - widthOf(a.found),
  );
  if (nearest) return { chosen: nearest, rivals: [] };
  throw noHeader(source.name, request.input);
}

async function firstLines(sheet: Sheet): Promise<Line[]> {
  const lines: Line[] = [];
  for await (const rows of sheet.rows()) {
    for (const { line, content } of rows) {
      lines.push({ line, names: content.map((cell) => textIn(cell).slice(0, 1000)) });
    }
    if (lines.length >= HEADER_SEARCH_ROWS) break;
  }
  return lines;
}

async function readSheet(
  source: Source,
  book: Book,
  { sheet, found }: Choice,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const { from, to } = lineRange(request.input);
  const merges: CellRange[] = [];
  let width = found?.names.length ?? 0;
  async function* belowHeader(): AsyncGenerator<SheetRow[]> {
    for await (const rows of sheet.rows(merges)) {
      const data = rows.filter(({ line }) => line > (found?.line ?? 0) && line <= to);
      for (const { line, content } of data) if (line >= from) width = Math.max(width, content.length);
      yield data;
    }
  }
  // A sheet lists its merged cells only after its rows, so all rows are read first. Rows above `input.lines` are kept
  // for now, since a merged cell may begin there.
  const buffered = await bufferRows(source, belowHeader());
  const { size } = await stat(source.path);
  async function* rows(): AsyncGenerator<RawRow[]> {
    let filledSize = 0;
    const fill = mergeFiller(merges, (cellSize) => {
      filledSize += cellSize;
      sizes.checkExpansion(filledSize, size);
    });
    for await (const batch of buffered()) {
      yield (batch as SheetRow[])
        .map(fill)
        .filter(({ line }) => line >= from)
        .map((row) => (repeatsHeader(row, found) ? { ...row, fault: REPEATED_HEADER } : row));
    }
  }
  const warnings = [...(sheet.warnings ?? [])];
  // In a sheet no cell can slip into another's place, so a cell with no heading is no fault. Its column is merely not
  // mapped.
  const header = found
    ? Array.from({ length: width }, (_, place) => found.names[place] ?? '')
    : namesByPlace(Math.max(width, Math.min(neededWidth(request), MOST_SHEET_COLUMNS)), request);
  if (found && width > found.names.length) {
    warnings.push(message('column-without-heading', { column: columnLetters(width - 1) }));
  }
  return {
    reading: {
      format: book.format,
      sheet: sheet.name,
      header,
      headerLine: found?.line,
      headerFrom: found?.firstLine,
      hints: found?.hint ? [found.hint] : [],
      from1904: book.from1904,
      pad: true,
    },
    warnings,
    rows,
  };
}

function repeatsHeader({ content }: SheetRow, header: Line | undefined): boolean {
  const names = header?.names ?? [];
  return (
    content.length === names.length &&
    names.every((name, place) => textIn(content[place]).trim() === name) &&
    names.filter(Boolean).length > 1
  );
}
