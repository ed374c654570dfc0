import type { ColumnSpec } from '../spec.js';
import { amountIn } from './amounts.js';
import { canonicalText } from './canonical.js';
import { type DateOrder, dateReadings, possibleOrders } from './date-notation.js';
import { ISO, timestampText } from './dates.js';
import { aboutValue, badValue, InvalidValue } from './invalid-value.js';
import { type DecimalMark, plainNumber } from './number-notation.js';
import { serialDate } from './serial-dates.js';
import { unixTime } from './unix-time.js';
import type { Zone } from './zones.js';

/** How one column of a file writes its values. Where a matter is not settled, a value must settle it alone. */
export interface Notation {
  readonly decimal?: DecimalMark;
  readonly dates?: DateOrder;
  readonly zone?: Zone;
  readonly from1904?: boolean;
  readonly percent?: 'fraction' | 'number';
  readonly epoch?: 's' | 'ms';
  /** Those that the whole column has. */
  readonly currencies?: readonly string[];
}

const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{6})?$/;
const UNGROUPED = /^-?\d+(?:\.\d+)?$/;
/** From 1950 to 2099. Any other bare number is likelier a year, a code or a placeholder than a count of days. */
const SERIALS = { least: 18_264, most: 73_051 };

export function isNumeric({ kind, castType }: ColumnSpec): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'bigint' || kind === 'float' || castType === 'money';
}

export function isDated({ kind }: ColumnSpec): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}

/** The canonical text of a value as a file writes it. Throws `InvalidValue`. */
export function readValue(column: ColumnSpec, text: string, notation: Notation): string {
  const plain = isNumeric(column) ? numberIn(column, text, notation) : isDated(column) ? dateIn(text, notation) : text;
  try {
    return notation.zone && column.kind === 'timestamptz'
      ? timestampText(plain, 'Z', notation.zone)
      : canonicalText(column, plain);
  } catch (error) {
    throw plain !== text && error instanceof InvalidValue ? aboutValue(error, text) : error;
  }
}

function numberIn(column: ColumnSpec, text: string, { decimal, percent, currencies }: Notation): string {
  if (decimal === '.' && UNGROUPED.test(text)) return text;
  const amount = amountIn(text);
  // Where no survey has seen the column, the database still reads its own money.
  if (!amount || (amount.currency && !currencies && column.castType === 'money')) return plainIn(text, text, decimal);
  if (amount.isPercent && !percent) throw badValue('percentage', text);
  if (amount.currency && currencies?.join() !== amount.currency) {
    if (currencies && currencies.length > 1) throw badValue('several-currencies', text, { currencies });
    throw badValue('unexpected-currency', text);
  }
  return plainIn(amount.number, text, decimal) + (amount.isPercent && percent === 'fraction' ? 'e-2' : '');
}

/** `text` is what was written, for a message. */
function plainIn(number: string, text: string, decimal: DecimalMark | undefined): string {
  const [point, comma] = [plainNumber(number, '.'), plainNumber(number, ',')];
  if (point === comma) return point ?? text;
  if (!decimal && point && comma) throw badValue('ambiguous-number', text);
  const plain = decimal ? { '.': point, ',': comma }[decimal] : (point ?? comma);
  if (plain !== undefined) return plain;
  throw badValue('other-decimal-mark', text, { mark: decimal! });
}

function dateIn(text: string, { dates, from1904, epoch }: Notation): string {
  if (text.startsWith('00') && !/[1-9]/.test(text)) throw badValue('zero-date', text);
  if (ISO.test(text)) return text;
  if (/^\d{5}(?:[.,]\d+)?$/.test(text)) {
    const serial = Number(text.replace(',', '.'));
    // Text rounds a day's fraction, so that only its whole seconds mean anything.
    return serial >= SERIALS.least && serial < SERIALS.most
      ? serialDate(Math.round(serial * 86_400) / 86_400, from1904)!
      : (unixTime(text, epoch) ?? text);
  }
  // The setting is for the whole file, which may also have a column of `20240305`.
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
