// Lets the ledger keep any text in a database that is not in UTF-8, and so refuses the characters that its encoding
// lacks. Each such character is stored as DEL and four hex digits, which JSON and array literals pass on as they are.

import { takesAllCharacters } from '../postgres/sql.js';

/** Matches the characters that must be escaped in an encoding. Undefined if the database takes all characters. */
export async function lackedBy(encoding: string): Promise<RegExp | undefined> {
  if (takesAllCharacters(encoding)) return undefined;
  const { default: iconv } = await import('iconv-lite');
  const isSingleByte = /^(LATIN|WIN|ISO|KOI)/.test(encoding) && iconv.encodingExists(encoding);
  const upperHalf = Buffer.from(Array.from({ length: 128 }, (_, index) => 128 + index));
  const storable = isSingleByte ? iconv.decode(upperHalf, encoding).replaceAll('\ufffd', '') : '';
  return new RegExp(`[^\\x00-\\x7e${storable}]`, 'g');
}

/** Copies a value with every string in it changed, also within arrays and plain objects. */
function mapTexts<T>(value: T, change: (text: string) => string): T {
  if (typeof value === 'string') return change(value) as T;
  if (Array.isArray(value)) return value.map((element: unknown) => mapTexts(element, change)) as T;
  if ((value as object | null | undefined)?.constructor !== Object) return value;
  return Object.fromEntries(
    Object.entries(value as object).map(([key, member]) => [key, mapTexts(member, change)]),
  ) as T;
}

export function escapeTexts<T>(values: T, lacked: RegExp): T {
  return mapTexts(values, (text) =>
    text.replace(lacked, (unit) => `\x7f${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}

export function unescapeTexts<T>(rows: T): T {
  return mapTexts(rows, (text) =>
    text.replace(/\x7f([\da-f]{4})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
  );
}
