import type { StoredFailure } from '../../ledger/failures/failed-rows.js';
import type { RowEdit } from '../../ledger/failures/row-edits.js';
import { getOrAdd } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import type { DoubtfulCells } from '../../messages/en/run-warnings.js';
import type { Message } from '../../messages/message.js';
import { type Cell, textIn } from '../../migrate/cells/source-row.js';
import { unguarded } from '../../output/csv.js';
import { fittingCell } from '../../output/xlsx.js';
import type { PinnedFile } from '../../run/pinned.js';
import { clipped } from '../../text.js';
import { blamedPlaces } from '../failed-rows/failed-rows.js';
import { isRespelt } from './respelling.js';

type Doubt = 'respelt-cells-ignored' | 'respelt-cells-taken' | 'outdated-cells-ignored' | 'edited-cells-replaced';

/** Tells the cells of a fixed file that somebody has changed from those that only differ, and notes the doubtful ones. */
export class FileCells {
  private readonly noted = new Map<Doubt, { count: number; first: Omit<DoubtfulCells, 'count'> }>();

  /** `newer` are the row's edits since the file was written. */
  meant(
    file: PinnedFile,
    failure: StoredFailure,
    given: ReadonlyMap<number, Cell>,
    newer: readonly RowEdit[] = [],
  ): Map<number, Cell> {
    const { row, cells, code } = failure;
    const blamed = blamedPlaces(file, failure);
    // The texts of a malformed row that have left their places, and so may stand in another's.
    const displaced = cells.flatMap((old, place) =>
      code === 'malformed' && given.has(place) && textIn(given.get(place)) !== textIn(old) ? textIn(old) : [],
    );
    const meant = new Map<number, Cell>();
    for (const [place, raw] of given) {
      const cell = typeof raw === 'string' ? unguarded(raw) : raw;
      const [text, stored] = [textIn(cell), textIn(cells[place])];
      const isCopyOf = (original: string): boolean => text === original || textIn(raw) === fittingCell(original);
      if (isCopyOf(stored)) continue;
      const note = (kind: Doubt): void => {
        const first = {
          row,
          field: file.reading.header[place] ?? `_${place + 1}`,
          stored: clipped(stored),
          value: clipped(text),
        };
        getOrAdd(this.noted, kind, () => ({ count: 0, first })).count++;
      };
      const earlier = newer.flatMap(({ befores }) => befores[place] ?? []);
      if (earlier.some((old) => isCopyOf(old) || isRespelt(old, text))) note('outdated-cells-ignored');
      else if (!blamed.has(place) && isRespelt(stored, text) && !displaced.includes(text))
        note('respelt-cells-ignored');
      else {
        // The fix of a malformed row moves cells to their places.
        const moved =
          code === 'malformed' &&
          !cells.some((old) => textIn(old) === text) &&
          cells.find((old) => isRespelt(textIn(old), text));
        if (moved) note('respelt-cells-ignored');
        else if (earlier.length > 0) note('edited-cells-replaced');
        else if (blamed.has(place) && isRespelt(stored, text)) note('respelt-cells-taken');
        meant.set(place, moved || cell);
      }
    }
    return meant;
  }

  warnings(): Message[] {
    return [...this.noted].map(([kind, { count, first }]) => message(kind, { count, ...first }));
  }
}
