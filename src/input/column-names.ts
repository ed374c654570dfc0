// Names columns by their place, as `A`, `B`... or `1`, `2`..., for files with no header and for a workbook's cell
// references. A place is a column's index in its row, counted from 0.

import { headingsOf, type ReadRequest } from './opened-file.js';

const CODE_OF_A = 65;

/** A spreadsheet's letters for a place: `A` for 0, and `AA` for 26. */
export function columnLetters(place: number): string {
  const leading = place < 26 ? '' : columnLetters(Math.floor(place / 26) - 1);
  return leading + String.fromCodePoint(CODE_OF_A + (place % 26));
}

/** The place of a column that is named by letters or a number: 2 for both `C` and `3`. */
export function placeOfName(name: string): number | undefined {
  if (/^[1-9]\d{0,4}$/.test(name)) return Number(name) - 1;
  return /^[a-z]{1,3}$/i.test(name) ? placeOfLetters(name.toUpperCase()) : undefined;
}

export function placeOfLetters(capitals: string): number {
  let number = 0;
  for (const letter of capitals) number = number * 26 + letter.charCodeAt(0) - CODE_OF_A + 1;
  return number - 1;
}

/** How many columns a file with no header must have, to hold every column that is not optional. */
export function neededWidth({ fields }: ReadRequest): number {
  const required = headingsOf(fields.filter(({ optional }) => !optional));
  return Math.max(0, ...required.map((name) => (placeOfName(name) ?? -1) + 1));
}

/** Makes up a header for a file that has none: letters, or numbers where the migration uses numbers. */
export function namesByPlace(width: number, { fields }: ReadRequest): string[] {
  const headings = headingsOf(fields);
  const mapped = new Map(headings.map((name) => [placeOfName(name), name]));
  return Array.from({ length: width }, (_, place) => {
    const example = mapped.get(place) ?? headings[0] ?? '';
    return /^\d/.test(example) ? String(place + 1) : columnLetters(place);
  });
}
