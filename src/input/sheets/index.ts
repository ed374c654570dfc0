import { stat } from 'node:fs/promises';
import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import { placesOf } from '../../migrate/cells/headings.js';
import { textIn } from '../../migrate/cells/source-row.js';
import { headerRange, lineRange } from '../../migrate/input-settings.js';
import { bufferRows } from '../buffer-rows.js';
import {
  type Candidate,
  columnLetters,
  findHeader,
  HEADER_SEARCH_ROWS,
  type Line,
  namesByPlace,
  neededWidth,
} from '../header.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import { REPEATED_HEADER } from '../source-rows.js';
import type { Source } from '../source.js';
import type { Book, CellRange, Sheet, SheetRow } from './book.js';
import { mergeFiller } from './merges.js';
import { type Markup, openBook } from './open-book.js';

interface Choice {
  readonly sheet: Sheet;
  readonly found?: Candidate;
}

/** Opens the sheet of a workbook that holds the mapped columns. */
export async function openSheet(
  source: Source,
  request: ReadRequest,
  sizes: SizeCheck,
  markup?: Markup,
): Promise<OpenedFile> {
  const book = await openBook(source, sizes, markup);
  try {
    const [choice, ...others] = await chooseSheets(source, sheetsToTry(book.sheets, request), request);
    const table = await readSheet(source, book, choice!, request, sizes);
    const left = others.map(({ sheet }) => message('other-sheet-fits', { sheet: sheet.name }));
    return { ...table, warnings: [...table.warnings, ...left] };
  } finally {
    book.close?.();
  }
}

function sheetsToTry(sheets: readonly Sheet[], { input }: ReadRequest): readonly Sheet[] {
  if (input.sheet === undefined) return sheets.toSorted((a, b) => Number(a.hidden) - Number(b.hidden));
  const [names, name] = [sheets.map((sheet) => sheet.name), String(input.sheet)];
  const sheet = sheets[placesOf(names, name)[0] ?? Number(name) - 1];
  if (sheet) return [sheet];
  throw refusal('no-such-sheet', { sheet: name, known: names, place: 'input.sheet' });
}

/** The sheets that hold the mapped columns, or else the one that comes nearest. */
async function chooseSheets(source: Source, sheets: readonly Sheet[], request: ReadRequest): Promise<Choice[]> {
  const choices: Required<Choice>[] = [];
  for (const sheet of sheets) {
    const lines: Line[] = [];
    for await (const rows of sheet.rows()) {
      for (const { line, content } of rows)
        lines.push({ line, names: content.map((cell) => textIn(cell).slice(0, 1000)) });
      if (lines.length >= HEADER_SEARCH_ROWS) break;
    }
    if (request.input.header === false && lines.length > 0) return [{ sheet }];
    const found = findHeader(lines, request);
    if (found) choices.push({ sheet, found });
  }
  const fitting = choices.filter(({ found }) => found.holdsAll);
  if (fitting.length > 0) return fitting;
  const width = ({ found }: Required<Choice>): number => found.names.filter(Boolean).length;
  if (choices.length > 0) return choices.sort((a, b) => b.found.held - a.found.held || width(b) - width(a)).slice(0, 1);
  const { header } = request.input;
  throw headerRange(request.input)
    ? refusal('no-header-on-line', { file: source.name, header: String(header) })
    : refusal('empty-file', { file: source.name });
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
  // A sheet tells its merged cells after its rows.
  const buffered = await bufferRows(source, belowHeader());
  const { size } = await stat(source.path);
  async function* rows(): AsyncGenerator<RawRow[]> {
    let added = 0;
    const fill = mergeFiller(merges, (more) => sizes.checkExpansion((added += more), size));
    for await (const some of buffered())
      yield (some as SheetRow[])
        .map(fill)
        .filter(({ line }) => line >= from)
        .map((row) => (repeatsHeader(row, found) ? { ...row, fault: REPEATED_HEADER } : row));
  }
  const warnings = [...(sheet.warnings ?? [])];
  // In a sheet no cell can slip into another's place, so one that has no heading is only a column that is not mapped.
  const header = found
    ? Array.from({ length: width }, (_, place) => found.names[place] ?? '')
    : namesByPlace(Math.max(width, Math.min(neededWidth(request), 16_384)), request);
  if (found && width > found.names.length)
    warnings.push(message('column-without-heading', { column: columnLetters(width - 1) }));
  return {
    reading: {
      format: book.format,
      sheet: sheet.name,
      header,
      headerLine: found?.line,
      headerFrom: found?.from,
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
