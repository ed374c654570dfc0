// Converts between canonical text and the JavaScript values that shims and the store's callers see in records.

import type { ColumnSpec } from '../spec.js';
import { canonicalText } from './canonical.js';
import { badValue } from './invalid-value.js';

/** What a record holds for a column. Decimals, dates, times and JSON are text, so that no digit is lost. */
export type Value = string | number | bigint | boolean | Uint8Array;

/** The value that a record holds for a canonical text. */
export function valueOf(column: ColumnSpec, text: string): Value {
  switch (column.kind) {
    case 'integer':
    case 'float':
      return Number(text);
    case 'bigint':
      return BigInt(text);
    case 'boolean':
      return text === 'true';
    case 'bytes':
      return /^\\x(?:[\da-f]{2})*$/i.test(text) ? Buffer.from(text.slice(2), 'hex') : text;
    default:
      return text;
  }
}

/** The canonical text of whatever a program put in a column. Throws `InvalidValue`. */
export function textOf(column: ColumnSpec, value: unknown): string {
  return canonicalText(column, spelling(column, value));
}

/** A JavaScript value as plain text, which is not yet checked against the column. */
function spelling(column: ColumnSpec, value: unknown): string {
  if (typeof value === 'string') return value;
  if (column.kind === 'json') return exactJson(value);
  if (typeof value === 'number' && column.kind === 'bigint' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw badValue('inexact-number', String(value));
  }
  if (Number.isNaN(value) && column.kind !== 'float') throw badValue('failed-calculation', 'NaN');
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (Array.isArray(value) && column.kind === 'array') return arrayLiteral(value);
  throw badValue('wrong-kind-of-value', Object.prototype.toString.call(value), { sqlType: column.sqlType });
}

/**
 * Like `JSON.stringify`, but a bigint is written as a number with all its digits, and bytes in PostgreSQL's hex form.
 */
export function exactJson(value: unknown): string {
  // A replacer cannot return raw digits. So a bigint becomes a marked string, whose quotes are removed afterwards.
  const marker = `bigint-${Math.random().toString(36).slice(2)}`;
  const text = JSON.stringify(value, function exactly(this: Record<string, unknown>, key, item: unknown): unknown {
    const given = this[key];
    if (given instanceof Uint8Array) return `\\x${Buffer.from(given).toString('hex')}`;
    if (typeof item === 'bigint') return `${marker}${item}`;
    // JSON would turn NaN, an infinity or an invalid date into null.
    const isLost = typeof item === 'number' ? !Number.isFinite(item) : item === null && given instanceof Date;
    return isLost ? String(given) : item;
  });
  return (text ?? 'null').replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1');
}

/** Writes a list, which may hold further lists, as a PostgreSQL array literal. */
export function arrayLiteral(items: readonly unknown[]): string {
  return `{${items.map(elementLiteral).join(',')}}`;
}

function elementLiteral(item: unknown): string {
  if (item === null || item === undefined) return 'NULL';
  if (Array.isArray(item)) return arrayLiteral(item);
  if (item instanceof Date) return quotedElement(item.toISOString());
  return quotedElement(typeof item === 'string' ? item : exactJson(item));
}

function quotedElement(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** Like `JSON.parse`, but a whole number of 16 digits or more, which a float might round, is read as a string. */
export function parseKeepingDigits(line: string): unknown {
  return JSON.parse(
    line.replace(/"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g, (token) =>
      token[0] === '"' ? token : `"${token}"`,
    ),
  );
}
