import { refusal } from '../errors.js';
import { cleaned } from '../migrate/cells/cleaning.js';
import { headingPlaces, placesOf } from '../migrate/cells/headings.js';
import { type Cell, malformed, textIn } from '../migrate/cells/source-row.js';
import { headingsOf, type OpenedFile, type RawRow, type ReadRequest } from './opened-file.js';
import { sourceRow } from './source-rows.js';

const UNREADABLE_ABOVE = malformed('filled-from-unreadable-row', {});

/** Applies `input.fill`. It comes before the rows are stored, so that each is whole in any batch, and in a retry. */
export function filled(file: OpenedFile, request: ReadRequest): OpenedFile {
  const { input } = request;
  const places = input.fill!.flatMap((column) => placeToFill(column, file.reading.header, request));
  const isEmpty = (cell: Cell | undefined): boolean => {
    const text = cleaned(textIn(cell), input, true);
    return text === '' || (input.nulls?.includes(text) ?? false);
  };
  async function* rows(): AsyncGenerator<RawRow[]> {
    let above: readonly Cell[] | 'unreadable' | undefined;
    const fill = (row: RawRow): RawRow => {
      const { cells, fault } = sourceRow([0, row.line, row.content, row.fault], file.reading);
      if (!places.every((place) => isEmpty(cells[place]))) above = fault ? 'unreadable' : cells;
      else if (above === 'unreadable') return { ...row, fault: fault ?? UNREADABLE_ABOVE };
      else if (above) {
        const content = [...cells];
        for (const place of places) if (place < cells.length) content[place] = above[place] ?? null;
        return { line: row.line, content, fault };
      }
      return row;
    };
    for await (const some of file.rows()) yield some.map(fill);
  }
  return { ...file, rows };
}

function placeToFill(column: string, header: readonly string[], { fields }: ReadRequest): number[] {
  const wanted =
    fields[
      placesOf(
        fields.map((field) => field.column),
        column,
      )[0] ?? -1
    ];
  const places = (wanted ? headingsOf([wanted]) : [column]).flatMap((heading) => headingPlaces(header, heading));
  if (places.length > 0 || wanted) return places.slice(0, 1);
  throw refusal('no-such-column', { field: column, known: header, place: 'input.fill' });
}
