// Reads an edited file of failed rows, as `failed --csv` or `--xlsx` wrote it, and gives a fix for each of its rows.

import { faultData, Refusal, refusal } from '../../errors.js';
import { sheetNames } from '../../input/export/sheet-names.js';
import { openFile } from '../../input/open.js';
import type { OpenedFile } from '../../input/opened-file.js';
import { sourceRows } from '../../input/source-rows.js';
import { type Input, spool } from '../../input/source.js';
import { getOrAdd } from '../../maps.js';
import { hasId, message, withSurroundings } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { placesOf } from '../../migrate/cells/headings.js';
import { isBlank, textIn } from '../../migrate/cells/source-row.js';
import { unguarded } from '../../output/csv.js';
import { fileAt, fileByIndex, isOfExport, type Pinned, type PinnedFile } from '../../run/pinned.js';
import { clipped, quoted } from '../../text.js';
import { FILE_COLUMN, originIn } from '../failed-rows/columns.js';
import { columnNames, OWN_COLUMNS, placeNamed } from '../failed-rows/failed-rows.js';
import { batchesOf } from '../prepare/store-input.js';
import type { CellFix } from './fixes.js';

const PAGE = { rows: 5000, bytes: 4_000_000 };
const [ROW_COLUMN, ERROR_COLUMN] = OWN_COLUMNS;

/**
 * Gives the fixes from all the sheets of a workbook, or from a file of any other kind. Warnings are added to `notes`.
 */
export async function* fixesInFile(
  input: Input,
  run: string,
  pinned: Pinned,
  notes: Message[],
): AsyncGenerator<CellFix> {
  const source = await spool(input, typeof input === 'string' ? undefined : 'the fixed file');
  try {
    const { limits } = fileByIndex(pinned, 0).migration.input;
    const fields = [{ column: ROW_COLUMN, place: source.name }];
    const sheets = source.objects ? [] : await sheetNames(source, { limits });
    const sheetsWithoutRows: string[] = [];
    for (const sheet of sheets.length > 1 ? sheets : [undefined]) {
      const name = sheet === undefined ? source.name : `${source.name}, sheet ${quoted(sheet)}`;
      const opened = await openFile(source, { fields, input: { limits, sheet } }).catch((error: unknown) => {
        const isEmptySheet = sheet !== undefined && error instanceof Refusal && hasId(error, 'empty-file');
        if (!isEmptySheet) throw error;
        return undefined;
      });
      if (!opened?.reading.header.includes(ROW_COLUMN)) {
        sheetsWithoutRows.push(sheet ?? '');
        continue;
      }
      notes.push(...[...opened.warnings].map((warning) => withSurroundings(warning, { inFile: name })));
      yield* fixesIn(opened, name, run, pinned);
    }
    if (sheetsWithoutRows.length >= sheets.length && sheetsWithoutRows.length > 0)
      throw refusal('no-row-column', { file: source.name });
    notes.push(...sheetsWithoutRows.map((sheet) => message('fixed-sheet-left-out', { sheet })));
  } finally {
    await source.dispose();
  }
}

async function* fixesIn(opened: OpenedFile, name: string, run: string, pinned: Pinned): AsyncGenerator<CellFix> {
  const header = opened.reading.header.map(unguarded);
  const rowPlace = header.lastIndexOf(ROW_COLUMN);
  const errorPlace = header.lastIndexOf(ERROR_COLUMN);
  const filePlace = isOfExport(pinned) ? header.lastIndexOf(FILE_COLUMN) : -1;
  // The headings of the columns that hold the row's cells, with undefined in the other places.
  const given = header.map((heading, place) =>
    heading === '' || [rowPlace, errorPlace, filePlace].includes(place) ? undefined : heading,
  );
  const byFile = new Map<PinnedFile, (string | undefined)[]>();
  for await (const batch of batchesOf(opened, PAGE)) {
    for (const { line, cells, fault } of sourceRows(batch, opened.reading)) {
      const row = textIn(cells[rowPlace]).trim();
      if (fault) throw refusal('unreadable-line', { file: name, line, reason: faultData(fault) });
      if (!/^\d{1,15}$/.test(row)) throw refusal('not-a-row-number', { file: name, line, value: clipped(row) });
      // Row numbers repeat from run to run, and another run's file would replace this one's rows with its own.
      const { id = run, epoch } = originIn(textIn(cells[errorPlace]));
      if (id !== run) throw refusal('row-of-another-run', { file: name, line, run, otherRun: id });
      const file = fileAt(pinned, Number(row));
      const names = getOrAdd(byFile, file, () => columnsOfHeadings(file, given));
      const values = given.flatMap((heading, place) => {
        // The columns of an export's other files are empty in this row.
        const column = names[place] ?? (isBlank(cells[place]) && isOfExport(pinned) ? undefined : heading);
        return column === undefined ? [] : [[column, cells[place] ?? '']];
      });
      yield { row: Number(row), values: Object.fromEntries(values), fileEpoch: epoch };
    }
  }
}

/** For each heading of a fixed file: the column of the run's file that it is, if any. */
function columnsOfHeadings(
  { reading: { header } }: PinnedFile,
  given: readonly (string | undefined)[],
): (string | undefined)[] {
  const known = columnNames(header);
  return given.map((name) => {
    if (name === undefined) return undefined;
    const [place = -1] = placesOf(known, name);
    const column = known[place];
    // A heading such as `_9` stands for a surplus cell of a malformed row.
    if (column === undefined) return (placeNamed([], name) ?? -1) >= header.length ? name : undefined;
    // A heading that differs in case or spacing counts only if the exact one is not there too.
    return column === name || !given.includes(column) ? column : undefined;
  });
}
