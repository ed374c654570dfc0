import type { StoredFailure } from '../../ledger/failed-rows.js';
import type { RowEdit } from '../../ledger/row-edits.js';
import { getOrAdd } from '../../maps.js';
import { type Cell, textIn } from '../../migrate/cells/source-row.js';
import { unguarded } from '../../output/csv.js';
import { fittingCell } from '../../output/xlsx.js';
import { counted, quoted } from '../../text.js';
import type { PinnedFile } from '../../run/pinned.js';
import { blamedPlaces } from '../failed-rows/failed-rows.js';
import { isRespelt } from './respelling.js';

const WARNINGS = {
  respelt: (count: string, first: string): string =>
    `Not taken, as a spreadsheet may have made the change: ${count}, first ${first}.`,
  blamed: (count: string, first: string): string =>
    `Taken, as they were to blame, though a spreadsheet may have made the change: ${count}, first ${first}.`,
  outdated: (count: string, first: string): string =>
    `Not taken, as the file is older than an edit of them: ${count}, first ${first}. To change them back, start from a new file of the failed rows.`,
  replacing: (count: string, first: string): string =>
    `Taken, though they were edited after the file was made: ${count}, first ${first}.`,
};

/** Tells the cells of a fixed file that somebody has changed from those that only differ, and notes the doubtful ones. */
export class FileCells {
  private readonly noted = new Map<keyof typeof WARNINGS, { count: number; first: string }>();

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
      const note = (kind: keyof typeof WARNINGS): void => {
        const first = `in row ${row}, where ${file.reading.header[place] ?? `_${place + 1}`} was ${quoted(stored)} and the file has ${quoted(text)}`;
        getOrAdd(this.noted, kind, () => ({ count: 0, first })).count++;
      };
      const earlier = newer.flatMap(({ befores }) => befores[place] ?? []);
      if (earlier.some((old) => isCopyOf(old) || isRespelt(old, text))) note('outdated');
      else if (!blamed.has(place) && isRespelt(stored, text) && !displaced.includes(text)) note('respelt');
      else {
        // The fix of a malformed row moves cells to their places.
        const moved =
          code === 'malformed' &&
          !cells.some((old) => textIn(old) === text) &&
          cells.find((old) => isRespelt(textIn(old), text));
        if (moved) note('respelt');
        else if (earlier.length > 0) note('replacing');
        else if (blamed.has(place) && isRespelt(stored, text)) note('blamed');
        meant.set(place, moved || cell);
      }
    }
    return meant;
  }

  warnings(): string[] {
    return [...this.noted].map(([kind, { count, first }]) => WARNINGS[kind](counted(count, 'cell'), first));
  }
}
