// Applies `input.fill`: a row in which all the named columns are empty takes their cells from the row above. This
// happens before the rows are stored, so that each row is complete in any batch, and in a retry.

import { refusal } from '../errors.js';
import { cleaned } from '../migrate/cells/cleaning.js';
import { headingPlaces, placesOf } from '../migrate/cells/headings.js';
import { type Cell, malformed, textIn } from '../migrate/cells/source-row.js';
import { headingsOf, type OpenedFile, type RawRow, type ReadRequest } from './opened-file.js';
import { sourceRow } from './source-rows.js';

const UNREADABLE_ABOVE = malformed('filled-from-unreadable-row', {});

export function withFilledCells(file: OpenedFile, columns: readonly string[], request: ReadRequest): OpenedFile {
  const { input } = request;
  const places = columns.flatMap((column) => placeToFill(column, file.reading.header, request));
  const isEmpty = (cell: Cell | undefined): boolean => {
    const text = cleaned(textIn(cell), input, true);
    return text === '' || (input.nulls?.includes(text) ?? false);
  };
  async function* rows(): AsyncGenerator<RawRow[]> {
    /** The cells of the latest row that had a value in any of the columns. */
    let above: readonly Cell[] | 'unreadable' | undefined;
    const fill = (row: RawRow): RawRow => {
      const { cells, fault } = sourceRow([0, row.line, row.content, row.fault], file.reading);
      if (!places.every((place) => isEmpty(cells[place]))) {
        above = fault ? 'unreadable' : cells;
        return row;
      }
      if (above === undefined) return row;
      if (above === 'unreadable') return { ...row, fault: fault ?? UNREADABLE_ABOVE };
      const content = [...cells];
      for (const place of places) if (place < cells.length) content[place] = above[place] ?? null;
      return { line: row.line, content, fault };
    };
    for await (const batch of file.rows()) yield batch.map(fill);
  }
  return { ...file, rows };
}

/**
 * Finds a column's place in the header. The list is empty for a column that the migration reads but the file lacks,
 * which is either optional or refused elsewhere.
 */
function placeToFill(column: string, header: readonly string[], { fields }: ReadRequest): number[] {
  const wantedNames = fields.map((field) => field.column);
  const [index] = placesOf(wantedNames, column);
  const wanted = index === undefined ? undefined : fields[index];
  const places = (wanted ? headingsOf([wanted]) : [column]).flatMap((heading) => headingPlaces(header, heading));
  if (places.length > 0 || wanted) return places.slice(0, 1);
  throw refusal('no-such-column', { field: column, known: header, place: 'input.fill' });
}
