// A file of failed rows comes back from a spreadsheet with more changes than its user made: lost zeros, respelt dates.
// This file tells the changes that were meant from those that were not, and warns of the doubtful ones.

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

/** What to do with one cell that differs from the stored one. */
interface Judgement {
  /** The cell's new value. It is undefined if the stored cell stays. */
  readonly take?: Cell;
  readonly doubt?: Doubt;
}

export class FileCells {
  private readonly doubts = new Map<Doubt, { count: number; first: Omit<DoubtfulCells, 'count'> }>();

  /**
   * Returns the cells of `given` that someone has changed on purpose. `laterEdits` were made after the file was
   * written.
   */
  intendedChanges(
    file: PinnedFile,
    failure: StoredFailure,
    given: ReadonlyMap<number, Cell>,
    laterEdits: readonly RowEdit[] = [],
  ): Map<number, Cell> {
    const { row, cells } = failure;
    const blamed = blamedPlaces(file, failure);
    const isMalformed = failure.code === 'malformed';
    // The fix of a malformed row moves its texts to their right places, where each may look like a respelling of
    // another.
    const displaced = cells.flatMap((old, place) =>
      isMalformed && given.has(place) && textIn(given.get(place)) !== textIn(old) ? textIn(old) : [],
    );

    const intended = new Map<number, Cell>();
    for (const [place, raw] of given) {
      const cell = typeof raw === 'string' ? unguarded(raw) : raw;
      const text = textIn(cell);
      const stored = textIn(cells[place]);
      const isCopyOf = (original: string): boolean => text === original || textIn(raw) === fittingCell(original);
      if (isCopyOf(stored)) continue;

      const judge = (): Judgement => {
        const replacedTexts = laterEdits.flatMap(({ befores }) => befores[place] ?? []);
        if (replacedTexts.some((old) => isCopyOf(old) || isRespelt(old, text)))
          return { doubt: 'outdated-cells-ignored' };
        const looksRespelt = isRespelt(stored, text);
        if (looksRespelt && !blamed.has(place) && !displaced.includes(text)) return { doubt: 'respelt-cells-ignored' };
        const original = isMalformed ? movedAndRespelt(cells, text) : undefined;
        if (original) return { take: original, doubt: 'respelt-cells-ignored' };
        if (replacedTexts.length > 0) return { take: cell, doubt: 'edited-cells-replaced' };
        return { take: cell, doubt: looksRespelt && blamed.has(place) ? 'respelt-cells-taken' : undefined };
      };
      const { take, doubt } = judge();
      if (take !== undefined) intended.set(place, take);
      if (doubt) {
        const field = file.reading.header[place] ?? `_${place + 1}`;
        const first = { row, field, stored: clipped(stored), value: clipped(text) };
        getOrAdd(this.doubts, doubt, () => ({ count: 0, first })).count++;
      }
    }
    return intended;
  }

  warnings(): Message[] {
    return [...this.doubts].map(([doubt, { count, first }]) => message(doubt, { count, ...first }));
  }
}

/** The stored cell of which `text` is a spreadsheet's respelling, unless some stored cell is exactly that text. */
function movedAndRespelt(cells: readonly Cell[], text: string): Cell | undefined {
  return cells.some((old) => textIn(old) === text) ? undefined : cells.find((old) => isRespelt(textIn(old), text));
}
