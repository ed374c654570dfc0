import type { ColumnSpec } from '../spec.js';
import { badValue } from './invalid-value.js';

/** A number as its digits, so that it never passes through a float. */
interface Digits {
  readonly negative: boolean;
  readonly whole: string;
  readonly fraction: string;
}

const NUMBER = /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,6}))?$/i;
const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,3})$/;
const SPECIAL = new Map([
  ['nan', 'NaN'],
  ['infinity', 'Infinity'],
  ['inf', 'Infinity'],
  ['-infinity', '-Infinity'],
  ['-inf', '-Infinity'],
]);
// The limits of PostgreSQL's `numeric`.
const MOST_WHOLE_DIGITS = 131_072;
const MOST_FRACTION_DIGITS = 16_383;

function digitsOf(
  text: string,
  notANumber: 'not-a-number' | 'not-a-whole-number',
): Digits & { readonly padded: boolean } {
  const [, sign, before = '', after = '', exponent] = NUMBER.exec(text) ?? [];
  if (before === '' && after === '') throw badValue(notANumber, text);
  const negative = sign === '-';
  if (exponent === undefined) return { negative, whole: withoutLeadingZeros(before), fraction: after, padded: false };

  const point = before.length + Number(exponent);
  if (point > MOST_WHOLE_DIGITS || point < -MOST_FRACTION_DIGITS) throw badValue('number-out-of-range', text);
  const all = point < 0 ? '0'.repeat(-point) + before + after : (before + after).padEnd(point, '0');
  const cut = Math.max(point, 0);
  const padded = after !== '' && point > before.length + after.length;
  return { negative, whole: withoutLeadingZeros(all.slice(0, cut)), fraction: all.slice(cut), padded };
}

function withoutLeadingZeros(digits: string): string {
  return digits !== '' && digits[0] !== '0' ? digits : digits.replace(/^0+/, '') || '0';
}

function written({ negative, whole, fraction }: Digits): string {
  const text = fraction === '' ? whole : `${whole}.${fraction}`;
  return negative && /[1-9]/.test(text) ? `-${text}` : text;
}

export function integerText(column: ColumnSpec, text: string): string {
  if (SMALL_INTEGER.test(text)) return text;
  const digits = digitsOf(text, 'not-a-whole-number');
  if (/[1-9]/.test(digits.fraction)) throw badValue('has-a-fraction', text);
  if (digits.padded) throw badValue('lost-digits', text);
  const result = written({ ...digits, fraction: '' });
  const bits = column.precision ?? 32;
  if (digits.whole.length < bits * 0.28 - 0.5) return result;
  const limit = 1n << BigInt(bits - 1);
  if (digits.whole.length > 19 || BigInt(result) >= limit || BigInt(result) < -limit) {
    throw badValue('integer-out-of-range', text, { least: String(-limit), most: String(limit - 1n) });
  }
  return result;
}

/** Rounds half away from zero, as PostgreSQL does. */
function rounded(digits: Digits, scale: number): Digits {
  const { negative, whole, fraction } = digits;
  if (scale >= fraction.length) return { negative, whole, fraction: fraction.padEnd(scale, '0') };
  const all = `0${whole.padStart(-scale, '0')}${fraction}`;
  const kept = all.length - fraction.length + scale;
  const units = (BigInt(all.slice(0, kept)) + (all[kept]! >= '5' ? 1n : 0n)).toString();
  if (scale <= 0) return { negative, whole: withoutLeadingZeros(units + '0'.repeat(-scale)), fraction: '' };
  const full = units.padStart(scale + 1, '0');
  return { negative, whole: full.slice(0, -scale), fraction: full.slice(-scale) };
}

const PLAIN_DECIMAL = /^[1-9]\d*\.\d+$/;

/** Most prices are spelt as their column stores them. */
function isAsStored({ precision = 0, scale = 0 }: ColumnSpec, text: string): boolean {
  return text.length <= precision + 1 && text[text.length - scale - 1] === '.' && PLAIN_DECIMAL.test(text);
}

export function decimalText(column: ColumnSpec, text: string): string {
  if (isAsStored(column, text)) return text;
  const digits = digitsOf(text, 'not-a-number');
  if (digits.whole.length > MOST_WHOLE_DIGITS || digits.fraction.length > MOST_FRACTION_DIGITS) {
    throw badValue('too-many-digits', text);
  }
  const { precision, scale = 0 } = column;
  if (precision === undefined) return written(digits);
  const result = rounded(digits, scale);
  const magnitude = result.whole === '0' ? -(result.fraction + '1').search(/[1-9]/) : result.whole.length;
  if (magnitude > precision - scale) throw badValue('number-too-large', text, { sqlType: column.sqlType });
  return written(result);
}

export function floatText(column: ColumnSpec, text: string): string {
  const special = SPECIAL.get(text.toLowerCase());
  if (special) return special;
  const digits = digitsOf(text, 'not-a-number');
  const value = column.precision === 32 ? Math.fround(Number(text)) : Number(text);
  if (!Number.isFinite(value) || (value === 0 && /[1-9]/.test(digits.whole + digits.fraction))) {
    throw badValue('number-out-of-range', text, { sqlType: column.sqlType });
  }
  return String(Number(text));
}
