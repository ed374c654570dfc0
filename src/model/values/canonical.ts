// Canonical text is the one form in which values travel between the file and the database. It has been checked against
// its column, and is spelt as a lookup returns it, so values can be compared without asking the database.

import { nearestName } from '../../text.js';
import type { ColumnSpec } from '../spec.js';
import { dateText, timestampText } from './dates.js';
import { badValue } from './invalid-value.js';
import { decimalText, floatText, integerText } from './numbers.js';

/** NUL, or half of a surrogate pair. PostgreSQL's text can hold neither. */
const UNSTORABLE = /[\0\p{Cs}]/u;
const UUID = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/;
/** By type: texts that the database would accept without complaint, but store as a different value. */
const MISREAD = new Map([
  ['interval', { pattern: /\d,\d/, id: 'comma-in-interval' as const }],
  ['time without time zone', { pattern: /[-+/]\d/, id: 'time-has-date' as const }],
]);
const BOOLEANS = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, 'true'] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, 'false'] as const),
]);

/** The canonical text of a value in plain notation. Throws `InvalidValue` if the column cannot take the value. */
export function canonicalText(column: ColumnSpec, text: string): string {
  switch (column.kind) {
    case 'integer':
    case 'bigint':
      return integerText(column, text);
    case 'decimal':
      return decimalText(column, text);
    case 'float':
      return floatText(column, text);
    case 'date':
      return dateText(text);
    case 'timestamp':
      return timestampText(text, '');
    case 'timestamptz':
      return timestampText(text, 'Z');
    case 'boolean':
      return booleanText(text);
    case 'uuid':
      return uuidText(text);
    case 'enum':
      return labelText(column, text);
    case 'other': {
      const misread = MISREAD.get(column.castType);
      if (misread?.pattern.test(text)) throw badValue(misread.id, text);
      return storableText(column, text);
    }
    default:
      return storableText(column, text);
  }
}

function booleanText(text: string): string {
  const canonical = BOOLEANS.get(text.toLowerCase());
  if (canonical === undefined) throw badValue('not-a-boolean', text);
  return canonical;
}

function labelText({ labels }: ColumnSpec, text: string): string {
  if (!labels || labels.includes(text)) return text;
  const nearest = nearestName(text, labels);
  throw badValue('not-a-label', text, { labels, nearest: nearest?.isLikely ? nearest.name : undefined });
}

function uuidText(text: string): string {
  const groups = UUID.exec(text.toLowerCase().replace(/^\{(.*)\}$/, '$1'));
  if (!groups) throw badValue('not-a-uuid', text);
  return groups.slice(1).join('-');
}

function storableText(column: ColumnSpec, text: string): string {
  if (UNSTORABLE.test(text)) throw badValue('broken-character', text);
  const { length } = column;
  // A character is one or two UTF-16 units, so characters are counted only if there are at most twice too many units.
  if (length !== undefined && text.length > length && (text.length > length * 2 || Array.from(text).length > length)) {
    throw badValue('too-long', text, { limit: length });
  }
  return column.castType === 'bpchar' ? withoutTrailing(text, ' ') : text;
}

function withoutTrailing(text: string, character: string): string {
  let end = text.length;
  while (text[end - 1] === character) end--;
  return text.slice(0, end);
}

/** Whether only the database can check this canonical text, or say how it will spell it. */
export function needsDatabase(column: ColumnSpec): boolean {
  if (column.domain || column.limitedCharacters) return true;
  if (column.kind === 'timestamp' || column.kind === 'timestamptz') return column.precision !== undefined;
  return column.kind === 'json' || column.kind === 'array' || column.kind === 'bytes' || column.kind === 'other';
}

/** A form of canonical text that is the same for equal numbers: `1.50` and `1.5`. */
export function comparableText(column: ColumnSpec, text: string): string {
  if (column.kind === 'float') return String(column.precision === 32 ? Math.fround(Number(text)) : Number(text));
  if (column.kind !== 'decimal' || column.precision !== undefined || !text.includes('.')) return text;
  return withoutTrailing(withoutTrailing(text, '0'), '.');
}
