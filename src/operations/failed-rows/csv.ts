import type { ListingFilter } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { textIn } from '../../migrate/cells/source-row.js';
import { csvLine } from '../../output/csv.js';
import { fileAt, isOfExport, readPinned } from '../../run/pinned.js';
import { errorCell, FILE_COLUMN, filesWithRows, type Origin } from './columns.js';
import { fileOfRow, OWN_COLUMNS, rowFilter, storedFailures } from './failed-rows.js';

/**
 * Writes failed rows as lines of CSV: the file's own columns, then `_row` and `_error`. For an export it has the
 * columns of all the files that have such rows, and `_file`.
 */
export async function* failedCsv(ledger: Ledger, run: Origin, given: ListingFilter): AsyncGenerator<string> {
  const pinned = await readPinned(ledger, run.id);
  const filter = rowFilter(pinned, given);
  const files = await filesWithRows(ledger, run, pinned, filter);
  const byFile = new Map(files.map(({ file, names }) => [file, new Map(names.map((name, place) => [name, place]))]));
  const names = [...new Set(files.flatMap((file) => file.names))];
  const heading = csvLine([...names, ...(isOfExport(pinned) ? [FILE_COLUMN] : []), ...OWN_COLUMNS]);
  // Without a byte-order mark, Excel reads UTF-8 as its own code page.
  const isAscii = files.every(({ ascii }) => ascii) && Buffer.byteLength(heading) === heading.length;
  yield isAscii ? heading : `\ufeff${heading}`;
  for await (const failure of storedFailures(ledger, run.id, filter)) {
    const { row, cells } = failure;
    const places = byFile.get(fileAt(pinned, row));
    // A row that has failed since the heading was made has no columns to go into.
    if (!places) continue;
    const texts = names.map((name) => textIn(cells[places.get(name) ?? -1]));
    yield csvLine([...texts, ...Object.values(fileOfRow(pinned, row)), String(row), errorCell(failure, run)]);
  }
}
