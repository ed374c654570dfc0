// Splits one row of delimited text into cells, and makes the checks on a row that need no cells. These functions run
// for every row.

import { parse } from 'csv-parse/sync';
import type { SizeCheck } from '../limits.js';
import type { Dialect } from '../opened-file.js';
import { escapedCells } from './backslashes.js';

/** Splits a row that the framer has cut and checked. */
export function splitCells(row: string, dialect: Dialect): string[] {
  const { delimiter, quote, escape } = dialect;
  if (escape) return escapedCells(row, dialect);
  return (
    plainCells(row, dialect) ??
    parse(`${row}\n`, {
      delimiter,
      quote,
      escape: quote,
      record_delimiter: '\n',
      relax_quotes: true,
      relax_column_count: true,
    })[0]!
  );
}

/**
 * Splits an ordinary row, and returns undefined if a quoted cell has a quote within it. csv-parse goes byte by byte,
 * and takes ten times as long over the rows that need none of its rules.
 */
function plainCells(row: string, { delimiter, quote }: Dialect): string[] | undefined {
  const cells: string[] = [];
  for (let start = 0; ; ) {
    const isQuoted = row[start] === quote;
    let end = isQuoted ? row.indexOf(quote, start + 1) + 1 : row.indexOf(delimiter, start);
    if (end === -1) end = row.length;
    if (isQuoted && end < row.length && (end === 0 || !row.startsWith(delimiter, end))) return undefined;
    cells.push(isQuoted ? row.slice(start + 1, end - 1) : row.slice(start, end));
    if (end === row.length) return cells;
    start = end + delimiter.length;
  }
}

/** Checks a row against the size limits. It measures the cells without making them, since there may be millions. */
export function checkSizes(row: string, line: number, { delimiter, quote }: Dialect, sizes: SizeCheck): void {
  if (row.length < sizes.limits.columns && row.length <= Math.min(sizes.limits.cellSize, sizes.limits.rowSize)) return;
  sizes.check('rowSize', row.length, line);
  let start = 0;
  for (let count = 1; start <= row.length; count++) {
    // A quoted cell is one quoted stretch, and one more for each doubled quote within it.
    let afterQuotes = start;
    let stretches = 0;
    while (row[afterQuotes] === quote) {
      afterQuotes = row.indexOf(quote, afterQuotes + 1) + 1 || row.length;
      stretches++;
    }
    const found = row.indexOf(delimiter, afterQuotes);
    const end = found === -1 ? row.length : found;
    const droppedQuotes = stretches === 0 ? 0 : stretches + 1;
    sizes.check('cellSize', end - start - droppedQuotes, line);
    sizes.check('columns', count, line);
    start = end + delimiter.length;
  }
}

/**
 * Makes a test for blank rows. A row is blank if it has only separators, spaces and empty quotes, or is the Ctrl-Z with
 * which old programs end a file.
 */
export function blankTest(dialect: Dialect): (row: string) => boolean {
  const filler = new Set(`${dialect.delimiter}${dialect.quote} \t\u00a0`);
  return (row) => {
    if (row === '' || row === '\x1a') return true;
    for (const character of row) if (!filler.has(character)) return false;
    return splitCells(row, dialect).every((cell) => cell.trim() === '');
  };
}
