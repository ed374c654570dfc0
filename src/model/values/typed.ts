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

/** JSON in which a bigint is a number with all its digits. */
export function exactJson(value: unknown): string {
  const marker = `bigint-${Math.random().toString(36).slice(2)}`;
  const text = JSON.stringify(value, function exactly(this: Record<string, unknown>, key, item: unknown): unknown {
    const given = this[key];
    if (given instanceof Uint8Array) return `\\x${Buffer.from(given).toString('hex')}`;
    if (typeof item === 'bigint') return `${marker}${item}`;
    // JSON would make these null.
    const isLost = typeof item === 'number' ? !Number.isFinite(item) : item === null && given instanceof Date;
    return isLost ? String(given) : item;
  });
  return (text ?? 'null').replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1');
}

/** A list, or lists within one, as PostgreSQL reads an array. */
export function arrayLiteral(items: readonly unknown[]): string {
  const literal = (item: unknown): string => {
    if (item === null || item === undefined) return 'NULL';
    if (Array.isArray(item)) return arrayLiteral(item);
    const text = item instanceof Date ? item.toISOString() : typeof item === 'string' ? item : exactJson(item);
    return `"${text.replace(/["\\]/g, '\\$&')}"`;
  };
  return `{${items.map(literal).join(',')}}`;
}

/** Whole numbers too large for a float are read as their digits. */
export function parseKeepingDigits(line: string): unknown {
  return JSON.parse(
    line.replace(/"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g, (token) =>
      token[0] === '"' ? token : `"${token}"`,
    ),
  );
}
