// Writes lines of CSV that are safe to open in a spreadsheet: no cell is run as a formula.

import { stringify } from 'csv-stringify/sync';

const PLAIN_NUMBER = /^[-+]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?$/i;
/** A cell that a spreadsheet would run as a formula, or that already has the apostrophes which stop that. */
const RISKY = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;

/** Puts an apostrophe before a cell that would otherwise be a formula. */
function guarded(cell: string): string {
  return RISKY.test(cell) && !PLAIN_NUMBER.test(cell) ? `'${cell}` : cell;
}

/** Reverses `guarded` exactly, for a file that Rowgraft wrote and reads back. */
export function unguarded(cell: string): string {
  return cell.startsWith("'") && guarded(cell.slice(1)) === cell ? cell.slice(1) : cell;
}

export function csvLine(cells: readonly string[], delimiter = ','): string {
  // A spreadsheet may split at a semicolon or a tab too, which would set a formula free from the middle of a cell.
  return stringify([cells.map(guarded)], { delimiter, record_delimiter: '\r\n', quoted_match: /[;\t\r\n]|^\s|\s$/ });
}
