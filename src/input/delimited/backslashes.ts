// Reads delimited text with backslash escapes (`input.escape: backslash`), as MySQL and PostgreSQL export it.

import type { Dialect } from '../opened-file.js';

/** Matches one escape. A CRLF counts as a whole, because MySQL escapes only one half of it. */
const ESCAPE = /\r\\\n|\\\r\n|\\./gs;
const CONTROL_CHARACTERS: Readonly<Record<string, string>> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };

/**
 * Replaces every escape by as many backslashes. A search of the result finds no escaped separator, quote or line end,
 * and its indexes hold for the original text.
 */
export function masked(text: string): string {
  return text.replace(ESCAPE, (escape) => '\\'.repeat(escape.length));
}

/** Splits a row that the framer has cut and checked, and resolves its escapes. `\N` is an empty cell. */
export function escapedCells(row: string, { delimiter, quote }: Dialect): string[] {
  const maskedRow = masked(row);
  const cells: string[] = [];
  for (let start = 0; start <= row.length; ) {
    let afterQuotes = start;
    while (maskedRow[afterQuotes] === quote) afterQuotes = maskedRow.indexOf(quote, afterQuotes + 1) + 1 || row.length;
    const found = maskedRow.indexOf(delimiter, afterQuotes);
    const end = found === -1 ? row.length : found;
    const isQuoted = afterQuotes > start;
    cells.push(isQuoted ? unescaped(row.slice(start + 1, end - 1), quote) : unescaped(row.slice(start, end)));
    start = end + delimiter.length;
  }
  return cells;
}

function unescaped(cell: string, quote?: string): string {
  if (cell === '\\N') return '';
  // The parts at odd indexes are the escaped characters, and the others are the text between them.
  const parts = cell.split(/\\(.)/s);
  return parts
    .map((part, index) => {
      if (index % 2 === 1) return CONTROL_CHARACTERS[part] ?? part;
      return quote ? part.replaceAll(quote + quote, quote) : part;
    })
    .join('');
}

/** Whether a row that cannot be read has what look like backslash escapes, though `input.escape` is not set. */
export function hasUnreadEscapes(row: string, { delimiter, quote, escape }: Dialect): boolean {
  const isEscaped =
    row.endsWith('\\') || [delimiter, quote, 'N'].some((mark) => mark !== '' && row.includes(`\\${mark}`));
  return isEscaped && !escape;
}
