// Recognises what a spreadsheet does to a cell when a file is merely opened and saved: it drops leading zeros, rounds
// long numbers, respells dates, and turns codes into dates. In this file `before` is the stored text, and `after` the
// returned one.

import { amountIn } from '../../model/values/amounts.js';
import { dateReadings } from '../../model/values/date-notation.js';
import { plainNumber } from '../../model/values/number-notation.js';
import { serialDate } from '../../model/values/serial-dates.js';

/** Whether a spreadsheet could have turned `original` into `given` without anyone editing the cell. */
export function isRespelt(original: string, given: string): boolean {
  if (original.replace(/\r\n?/g, '\n') === given.replace(/\r\n?/g, '\n')) return true;
  const before = original.trim();
  const after = given.trim();
  if (lostLetters(before, after) || (/^[=+\-@]/.test(before) && FORMULA_ERROR.test(after))) return true;
  if (before === '' || after === '' || before.length > 100 || after.length > 100) return false;
  if (/^(true|false)$/i.test(before)) return after.toUpperCase() === before.toUpperCase();
  return (
    isSameNumber(before, after) ||
    isSameFraction(before, after) ||
    isSameDate(before, after) ||
    isSameTime(before, after) ||
    becameDate(before, after)
  );
}

const FORMULA_ERROR = /^(#[A-Z/0]+[?!]|#N\/A|Err:\d{3})$/;

/** Whether the text was saved in a code page that lacks some of its letters, or was UTF-8 and opened in a code page. */
function lostLetters(before: string, after: string): boolean {
  const foreign = /\P{ASCII}/u;
  if (!foreign.test(before)) return false;
  // Each byte has become a letter. Code pages differ from Latin-1 in those from 0x80 to 0x9f.
  const bytes = Buffer.from(before);
  const isByte = (byte: number, index: number): boolean =>
    byte === after.charCodeAt(index) || (byte >= 0x80 && byte < 0xa0 && foreign.test(after[index]!));
  if (bytes.length === after.length && bytes.every(isByte)) return true;
  // Some letters have become question marks, and others may have become the nearest that the code page has: `Ł` as `L`.
  const isLost = (unit: string, index: number): boolean => unit !== before[index] && '?\ufffd'.includes(unit);
  const units = after.split('');
  return (
    units.length === before.length &&
    units.some(isLost) &&
    units.every((unit, index) => unit === before[index] || foreign.test(before[index]!))
  );
}

/** A number is `0.DIGITS` times ten to the `exponent`. */
interface Decimal {
  readonly isNegative: boolean;
  /** The significant digits, with no zeros at either end. */
  readonly digits: string;
  readonly exponent: number;
}

/** The numbers that a text can be: one for each decimal mark with which it reads as a number. */
function decimalsIn(text: string): Decimal[] {
  const amount = amountIn(text);
  return (['.', ','] as const).flatMap((mark) => {
    const [, sign, whole, fraction = '', power = '0'] =
      /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(plainNumber(amount?.number ?? text, mark) ?? 'none') ?? [];
    if (whole === undefined) return [];
    const significant = (whole + fraction).replace(/^0+/, '');
    const exponent = significant.length - fraction.length + Number(power) - (amount?.isPercent ? 2 : 0);
    return { isNegative: sign === '-', digits: significant.replace(/0+$/, ''), exponent };
  });
}

/** A cell keeps 15 digits, and shows about ten of a fraction. */
const KEPT_DIGITS = 15;
const SHOWN_DIGITS = 9;

function isSameNumber(before: string, after: string): boolean {
  // A spreadsheet takes zeros away. It adds them only to the decimals of an amount or an exponent.
  if (
    /^[-+]?0\d/.test(after) ||
    (/^-?\d+[.,]\d*0$/.test(after) && after.length > before.length && /^-?[\d.,]+$/.test(before))
  )
    return false;
  const currency = amountIn(after)?.currency;
  if (currency && currency !== amountIn(before)?.currency) return false;

  const olds = decimalsIn(before);
  const news = decimalsIn(after);
  // `1.234` and `1,234` share a reading, but a user who changes the mark means another number.
  const pairs =
    olds.length === 2 && news.length === 2
      ? olds.map((old, index) => [old, news[index]!] as const)
      : olds.flatMap((old) => news.map((now) => [old, now] as const));
  return pairs.some(([old, now]) => {
    if (old.digits === '' || now.digits === '') return old.digits === now.digits;
    if (old.isNegative !== now.isNegative) return false;
    const isCut = old.digits.slice(0, KEPT_DIGITS).replace(/0+$/, '') === now.digits && old.exponent === now.exponent;
    return isCut || isRounded(old, digitsShown(old, now, after), now);
  });
}

/** To how many significant digits a spreadsheet would have rounded `old`, if it wrote `after`. */
function digitsShown(old: Decimal, now: Decimal, after: string): number {
  const hasExponent = /e[-+]?\d+$/i.test(after);
  const [mantissa = ''] = /[\d.,]+/.exec(after) ?? [];
  if (hasExponent) return mantissa.replace(/\D/g, '').length;
  if (old.digits.length > KEPT_DIGITS && old.exponent >= KEPT_DIGITS) return KEPT_DIGITS;
  return Math.max(SHOWN_DIGITS + Math.min(old.exponent, 0), now.digits.length, old.exponent, 1);
}

/** Whether a mixed fraction has become a decimal: `1 1/2` as `1.5`. */
function isSameFraction(before: string, after: string): boolean {
  const [, sign, whole, above, below] = /^(-?)(\d+) (\d+)\/(\d+)$/.exec(before) ?? [];
  if (whole === undefined) return false;
  const value = (sign ? -1 : 1) * (Number(whole) + Number(above) / Number(below));
  return Math.abs(value - Number(after.replace(',', '.'))) < 1e-8;
}

/** Whether rounding a number to `places` significant digits gives `now`. */
function isRounded({ digits, exponent }: Decimal, places: number, now: Decimal): boolean {
  const kept = String(BigInt(digits.slice(0, places).padEnd(places, '0')) + ((digits[places] ?? '0') >= '5' ? 1n : 0n));
  return kept.replace(/0+$/, '') === now.digits && exponent + kept.length - places === now.exponent;
}

/**
 * The moments that a text can be, with the day or the month first. Each is `YYYY-MM-DD hh:mm:ss`, and whatever follows.
 */
function momentsIn(text: string): string[] {
  const readings = /^\d{8}/.test(text) ? undefined : dateReadings(text.replace(/^(\d{4}-\d\d-\d\d)T/, '$1 '));
  if (readings === undefined) return [];
  const all = typeof readings === 'object' ? [readings.dmy, readings.mdy] : [readings];
  return all.map((moment) => (moment.length === 10 ? `${moment} 00:00:00` : moment.replace('T', ' ')));
}

function isSameDate(before: string, after: string): boolean {
  const olds = momentsIn(before);
  const [firstOld] = olds;
  if (firstOld === undefined) return false;
  // Excel shows a time with fractions of a second as minutes and seconds alone.
  if (/^\d\d:\d\d[.,]\d$/.test(after))
    return /[.,]\d/.test(firstOld.slice(19)) && firstOld.slice(14, 16) === after.slice(0, 2);
  const serial =
    /^\d{5}([.,]\d+)?$/.test(after) && serialDate(Math.round(Number(after.replace(',', '.')) * 86_400) / 86_400);
  const news = momentsIn(serial || after);
  // The new text may lack the century and the seconds, which are then not compared.
  const start = /\d{4}/.test(after) ? 0 : 2;
  const end = /:\d\d:\d\d/.test(after) || serial ? 19 : 16;
  const same = (old: string, now: string): boolean =>
    old.slice(start, end) === now.slice(start, end) &&
    (now.length === 19 || old.slice(19).replace(/0+$/, '') === now.slice(19).replace(/0+$/, ''));
  // A spreadsheet writes day and month in the order in which it has read them, unless it writes another country's way.
  const [oldMark, newMark] = [before, after].map((text) => /[-/.]/.exec(text)?.[0]);
  return olds.length === 2 && news.length === 2 && oldMark === newMark
    ? olds.some((old, index) => same(old, news[index]!))
    : olds.some((old) => news.some((now) => same(old, now)));
}

function isSameTime(before: string, after: string): boolean {
  const [old, now] = [before, after].map(millisecondsIn);
  return old !== undefined && old === now;
}

/** The length of a time or a duration, read as loosely as a spreadsheet reads one: `1:2:3`, `25:30`, `9 pm`. */
function millisecondsIn(text: string): number | undefined {
  const [, hour, minute, second = '0', half] =
    /^(\d{1,4})(?::(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?)?\s?(?:([ap])\.?m\.?)?$/i.exec(text) ?? [];
  if ((minute ?? half) === undefined || (half && Number(hour) > 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour);
  return Math.round((hours * 3600 + Number(minute ?? 0) * 60 + Number(second.replace(',', '.'))) * 1000);
}

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

/** Whether a code such as `1-2`, `3/4`, `1.2.3`, `2024-03` or `SEPT2` has been taken for a date. */
function becameDate(before: string, after: string): boolean {
  const partsOf = (text: string): number[] =>
    (text.match(/\d+|[a-z]+/gi) ?? []).map((part) =>
      /\d/.test(part) ? Number(part) % 100 : MONTHS.indexOf(part.slice(0, 3).toLowerCase()) + 1 || Number.NaN,
    );
  if (!/^(\d{1,4}[-/]\d{1,4}|\d\d?([-/.])\d\d?\2\d|[a-z]{3,9}[- ]?\d{1,4}|\d\d?[- ]?[a-z]{3,9})$/i.test(before))
    return false;
  if (!/^(\d\d?[-. ]+[a-z]{3}|[a-z]{3}[- ]\d\d)$/i.test(after) && momentsIn(after).length === 0) return false;
  // Every part of the code must be in the date, and each part of the date can stand for only one.
  const unused = partsOf(after);
  for (const part of partsOf(before)) {
    const index = unused.indexOf(part);
    if (index === -1) return false;
    unused.splice(index, 1);
  }
  return true;
}
