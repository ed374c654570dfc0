// Checks a plainly written number against an integer, decimal or float column, and gives its canonical text. Integers
// and decimals are handled as strings of digits, so that they stay exact.

import type { ColumnSpec } from '../spec.js';
import { badValue } from './invalid-value.js';

/** A number as its digits, so that it never passes through a float. */
interface Digits {
  readonly negative: boolean;
  readonly whole: string;
  readonly fraction: string;
}

interface ParsedDigits extends Digits {
  /** An exponent has added zeros after a fraction's last digit, as in `1.23E+15`. The true digits are probably lost. */
  readonly padded: boolean;
}

const NUMBER = /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,6}))?$/i;
const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,3})$/;
const SPECIAL_FLOATS = new Map([
  ['nan', 'NaN'],
  ['infinity', 'Infinity'],
  ['inf', 'Infinity'],
  ['-infinity', '-Infinity'],
  ['-inf', '-Infinity'],
]);
// The limits of PostgreSQL's `numeric`.
const MOST_WHOLE_DIGITS = 131_072;
const MOST_FRACTION_DIGITS = 16_383;

/**
 * Splits a number at its decimal point, once its exponent is applied. `notANumber` is the message for any other text.
 */
function digitsOf(text: string, notANumber: 'not-a-number' | 'not-a-whole-number'): ParsedDigits {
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

function joinDigits({ negative, whole, fraction }: Digits): string {
  const text = fraction === '' ? whole : `${whole}.${fraction}`;
  return negative && /[1-9]/.test(text) ? `-${text}` : text;
}

export function integerText(column: ColumnSpec, text: string): string {
  if (SMALL_INTEGER.test(text)) return text;
  const digits = digitsOf(text, 'not-a-whole-number');
  if (/[1-9]/.test(digits.fraction)) throw badValue('has-a-fraction', text);
  if (digits.padded) throw badValue('lost-digits', text);
  const result = joinDigits({ ...digits, fraction: '' });
  const bits = column.precision ?? 32;
  // A number with so few digits fits for certain, which spares the comparison of bigints.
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
  const roundsUp = all.charAt(kept) >= '5';
  const units = (BigInt(all.slice(0, kept)) + (roundsUp ? 1n : 0n)).toString();
  if (scale <= 0) return { negative, whole: withoutLeadingZeros(units + '0'.repeat(-scale)), fraction: '' };
  const full = units.padStart(scale + 1, '0');
  return { negative, whole: full.slice(0, -scale), fraction: full.slice(-scale) };
}

const PLAIN_DECIMAL = /^[1-9]\d*\.\d+$/;

/** Whether a text is already spelt as its column stores it. Most prices are, and so need not be taken apart. */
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
  if (precision === undefined) return joinDigits(digits);
  const result = rounded(digits, scale);
  // The number of digits before the point or, for a number below 1, minus the number of zeros after the point.
  const magnitude = result.whole === '0' ? -(result.fraction + '1').search(/[1-9]/) : result.whole.length;
  if (magnitude > precision - scale) throw badValue('number-too-large', text, { sqlType: column.sqlType });
  return joinDigits(result);
}

export function floatText(column: ColumnSpec, text: string): string {
  const special = SPECIAL_FLOATS.get(text.toLowerCase());
  if (special) return special;
  const digits = digitsOf(text, 'not-a-number');
  const value = column.precision === 32 ? Math.fround(Number(text)) : Number(text);
  if (!Number.isFinite(value) || (value === 0 && /[1-9]/.test(digits.whole + digits.fraction))) {
    throw badValue('number-out-of-range', text, { sqlType: column.sqlType });
  }
  return String(Number(text));
}
