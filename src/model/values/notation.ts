// Reads a value in a file's own notation, such as `1.234,50 €` or `5/3/24`. The value is first rewritten as a plain
// number or an ISO date, and then checked against its column by `canonical.ts`.

import type { ColumnSpec } from '../spec.js';
import { amountIn } from './amounts.js';
import { canonicalText } from './canonical.js';
import { type DateOrder, dateReadings, possibleOrders } from './date-notation.js';
import { ISO_DATE, timestampText } from './dates.js';
import { aboutValue, badValue, InvalidValue } from './invalid-value.js';
import { type DecimalMark, plainNumber } from './number-notation.js';
import { serialDate } from './serial-dates.js';
import { unixTime } from './unix-time.js';
import type { Zone } from './zones.js';

/** How one column of a file writes its values. Where a field is not set, a value that could be read two ways fails. */
export interface Notation {
  readonly decimal?: DecimalMark;
  readonly dates?: DateOrder;
  readonly zone?: Zone;
  /** The file is a workbook that counts its days from 1904. */
  readonly from1904?: boolean;
  readonly percent?: 'fraction' | 'number';
  readonly epoch?: 's' | 'ms';
  /** The currencies that the survey found in the whole column. */
  readonly currencies?: readonly string[];
}

const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{6})?$/;
const UNGROUPED = /^-?\d+(?:\.\d+)?$/;
const SECONDS_IN_A_DAY = 86_400;
/**
 * The counts of days by which a spreadsheet means 1950 to 2099.
 * Any other bare number is likelier a year, a code or a placeholder than a count of days.
 */
const SERIALS = { least: 18_264, most: 73_051 };

export function isNumeric({ kind, castType }: ColumnSpec): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'bigint' || kind === 'float' || castType === 'money';
}

export function isDated({ kind }: ColumnSpec): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}

/** The canonical text of a value as a file writes it. Throws `InvalidValue`. */
export function readValue(column: ColumnSpec, text: string, notation: Notation): string {
  const plain = inPlainNotation(column, text, notation);
  try {
    return notation.zone && column.kind === 'timestamptz'
      ? timestampText(plain, 'Z', notation.zone)
      : canonicalText(column, plain);
  } catch (error) {
    throw plain !== text && error instanceof InvalidValue ? aboutValue(error, text) : error;
  }
}

function inPlainNotation(column: ColumnSpec, text: string, notation: Notation): string {
  if (isNumeric(column)) return plainAmount(column, text, notation);
  return isDated(column) ? isoDate(text, notation) : text;
}

/** Rewrites a number, which may have a currency or a percent sign, as programs write it. */
function plainAmount(column: ColumnSpec, text: string, { decimal, percent, currencies }: Notation): string {
  if (decimal === '.' && UNGROUPED.test(text)) return text;
  const amount = amountIn(text);
  // A `money` column that no survey has seen keeps its currency sign, which the database can read by itself.
  if (!amount || (amount.currency && !currencies && column.castType === 'money')) {
    return plainDigits(text, text, decimal);
  }
  if (amount.isPercent && !percent) throw badValue('percentage', text);
  if (amount.currency && currencies?.join() !== amount.currency) {
    if (currencies && currencies.length > 1) throw badValue('several-currencies', text, { currencies });
    throw badValue('unexpected-currency', text);
  }
  const exponent = amount.isPercent && percent === 'fraction' ? 'e-2' : '';
  return plainDigits(amount.number, text, decimal) + exponent;
}

/**
 * Removes the grouping from a number, and gives it a decimal point. `text` is the whole cell, which messages show. It
 * is returned unchanged if it is no number at all, so that the column's own check refuses it.
 */
function plainDigits(number: string, text: string, decimal: DecimalMark | undefined): string {
  const withPoint = plainNumber(number, '.');
  const withComma = plainNumber(number, ',');
  if (withPoint === withComma) return withPoint ?? text;
  if (!decimal) {
    if (withPoint && withComma) throw badValue('ambiguous-number', text);
    return withPoint ?? withComma ?? text;
  }
  const plain = decimal === '.' ? withPoint : withComma;
  if (plain === undefined) throw badValue('other-decimal-mark', text, { mark: decimal });
  return plain;
}

/** Rewrites a date, with its time if it has one, in ISO form. A text that looks like no date is returned unchanged. */
function isoDate(text: string, { dates, from1904, epoch }: Notation): string {
  if (text.startsWith('00') && !/[1-9]/.test(text)) throw badValue('zero-date', text);
  if (ISO_DATE.test(text)) return text;
  if (/^\d{5}(?:[.,]\d+)?$/.test(text)) {
    const serial = Number(text.replace(',', '.'));
    const isSerial = serial >= SERIALS.least && serial < SERIALS.most;
    // A count of days in text has a rounded fraction, so only its whole seconds mean anything.
    const rounded = Math.round(serial * SECONDS_IN_A_DAY) / SECONDS_IN_A_DAY;
    const date = isSerial ? serialDate(rounded, from1904) : unixTime(text, epoch);
    return date ?? text;
  }
  // `epoch` is set for the whole file, which may also have a column of dates such as `20240305`.
  const moment = COMPACT_DATE.test(text) ? undefined : unixTime(text, epoch);
  if (moment) return moment;
  const readings = dateReadings(text) ?? text;
  if (typeof readings === 'string') return readings;
  const orders = possibleOrders(readings);
  if (dates && dates !== 'ymd' && orders.length === 1 && orders[0] !== dates) {
    throw badValue('other-date-order', text, { order: dates });
  }
  if (!dates && orders.length > 1 && readings.dmy !== readings.mdy) {
    throw badValue('ambiguous-date', text);
  }
  return readings[dates ?? orders[0] ?? 'dmy'];
}
