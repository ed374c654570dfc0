// Fills in merged cells. A workbook stores a merged cell's value only in the cell's top row.

import { type Cell, textIn } from '../../migrate/cells/source-row.js';
import type { CellRange, SheetRow } from './book.js';

/**
 * Makes a function that copies a merged cell's value into each row that the cell covers, in the cell's first column.
 * That function must be given the rows in order. It tells `onFill` the size of each value that it adds.
 */
export function mergeFiller(
  merges: readonly CellRange[],
  onFill?: (size: number) => void,
): (row: SheetRow) => SheetRow {
  // The merges that have not begun yet. The next to begin is the last, so that it can be popped.
  const upcoming = merges.filter(({ top, bottom }) => bottom > top).sort((a, b) => b.top - a.top);
  // The merges that began above the current row, by place.
  const active = new Map<number, { bottom: number; value: Cell }>();
  return (row) => {
    const { line } = row;
    let content: Cell[] | undefined;
    if (active.size > 0) {
      content = [...row.content];
      for (const [place, { bottom, value }] of active) {
        if (bottom < line) {
          active.delete(place);
        } else {
          content[place] = value;
          onFill?.(textIn(value).length + place);
        }
      }
    }
    for (let next = upcoming.at(-1); next && next.top <= line; next = upcoming.at(-1)) {
      upcoming.pop();
      const { top, bottom, left } = next;
      if (top === line && row.content[left]) active.set(left, { bottom, value: row.content[left] });
    }
    return content ? { line, content: Array.from(content, (cell) => cell ?? null) } : row;
  };
}
