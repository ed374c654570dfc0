import type { Dialect } from '../opened-file.js';

/** MySQL escapes only one half of a CRLF. */
const ESCAPE = /\r\\\n|\\\r\n|\\./gs;
const CONTROLS: Readonly<Record<string, string>> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };

/** The text at its own length, with every escape covered, so that what it escapes ends no cell or row. */
export function masked(text: string): string {
  return text.replace(ESCAPE, (escape) => '\\'.repeat(escape.length));
}

/** The cells of a row that the framer has cut and checked. `\N` is empty. */
export function escapedCells(row: string, { delimiter, quote }: Dialect): string[] {
  const [plain, cells] = [masked(row), [] as string[]];
  for (let start = 0; start <= row.length; ) {
    let after = start;
    while (plain[after] === quote) after = plain.indexOf(quote, after + 1) + 1 || row.length;
    const found = plain.indexOf(delimiter, after);
    const end = found === -1 ? row.length : found;
    cells.push(after > start ? unescaped(row.slice(start + 1, end - 1), quote) : unescaped(row.slice(start, end)));
    start = end + delimiter.length;
  }
  return cells;
}

function unescaped(cell: string, quote?: string): string {
  if (cell === '\\N') return '';
  // The odd parts are the escaped characters.
  const parts = cell.split(/\\(.)/s);
  return parts
    .map((part, at) => (at % 2 === 1 ? (CONTROLS[part] ?? part) : quote ? part.replaceAll(quote + quote, quote) : part))
    .join('');
}

/** Whether a row that cannot be read has what look like backslash escapes, though `input.escape` is not set. */
export function hasUnreadEscapes(row: string, { delimiter, quote, escape }: Dialect): boolean {
  const isEscaped =
    row.endsWith('\\') || [delimiter, quote, 'N'].some((mark) => mark !== '' && row.includes(`\\${mark}`));
  return isEscaped && !escape;
}
