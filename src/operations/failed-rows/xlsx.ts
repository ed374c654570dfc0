import { RowgraftError } from '../../errors.js';
import type { ListingFilter } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { textIn } from '../../migrate/cells/source-row.js';
import { MOST_COLUMNS, MOST_ROWS, type SheetRow, type SheetToWrite, xlsxOf } from '../../output/xlsx.js';
import { readPinned } from '../../run/pinned.js';
import { counted } from '../../text.js';
import { errorCell, filesWithRows, type Origin } from './columns.js';
import { blamedPlaces, OWN_COLUMNS, rowFilter, storedFailures } from './failed-rows.js';

/** Writes failed rows as a workbook, with a sheet for each file: its own columns, then `_row` and `_error`. */
export async function* failedXlsx(ledger: Ledger, run: Origin, given: ListingFilter): AsyncGenerator<Uint8Array> {
  const pinned = await readPinned(ledger, run.id);
  const filter = rowFilter(pinned, given);
  const sheets = (await filesWithRows(ledger, run, pinned, filter)).map(({ file, names, count }): SheetToWrite => {
    if (count >= MOST_ROWS || names.length + OWN_COLUMNS.length > MOST_COLUMNS)
      throw new RowgraftError(
        `${counted(count, 'row')} of ${counted(names.length, 'column')} do not fit a sheet. Take them as CSV, or only some.`,
      );
    async function* rows(): AsyncGenerator<SheetRow> {
      for await (const failure of storedFailures(ledger, run.id, { ...filter, within: [file.after, file.last] })) {
        const texts = names.map((_, place) => textIn(failure.cells[place]));
        yield { cells: [...texts, String(failure.row), errorCell(failure, run)], marked: blamedPlaces(file, failure) };
      }
    }
    return { name: file.name || 'Failed rows', headings: [...names, ...OWN_COLUMNS], rows: rows() };
  });
  yield* xlsxOf(sheets.length > 0 ? sheets : [{ name: 'Failed rows', headings: OWN_COLUMNS }]);
}
