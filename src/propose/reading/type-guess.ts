// Guesses the SQL type of a field from its values, for a proposed table and for the settings that the values need.

import { wordsOf } from '../../migrate/cells/words.js';
import { amountIn, bareNumber } from '../../model/values/amounts.js';
import { dateReadings, possibleOrders } from '../../model/values/date-notation.js';
import { ISO_DATE } from '../../model/values/dates.js';
import { plainNumber } from '../../model/values/number-notation.js';
import { likelyEpoch } from '../../model/values/unix-time.js';

/**
 * Texts that count as empty in a number, date or boolean column. `NULL` is taken out earlier, by `FieldProfile`, since
 * it may stand for an empty text too.
 */
export const NOT_AVAILABLE = /^(N\/?A|#N\/A|\\N)$/i;
/** Digits that begin this way are a code, not a number: `007`, `+4930123`. */
const CODE = /^(0\d|\+)/;

/** The ISO forms of the dates that a text could mean. A bare number is not taken for a date. */
function isoForms(text: string): string[] {
  const isIso = ISO_DATE.test(text);
  if (!isIso && /^\d+$/.test(text)) return [];
  const readings = isIso ? text : dateReadings(text);
  if (readings === undefined) return [];
  if (typeof readings === 'object') return possibleOrders(readings).map((order) => readings[order]);
  return ISO_DATE.test(readings) && !Number.isNaN(Date.parse(readings.slice(0, 10))) ? [readings] : [];
}

/** The group of `ISO` that captures a time zone. */
const ZONE_GROUP = 8;
const hasZone = (iso: string): boolean => Boolean(ISO_DATE.exec(iso)?.[ZONE_GROUP]);
const isMidnight = (iso: string): boolean => /^.{10}([T ]00:00(:00(\.0+)?)?)?$/.test(iso);

function isNumber(written: string): boolean {
  const text = bareNumber(written);
  if (CODE.test(text) || /e|^\d{16,}$|\s/i.test(text)) return false;
  return (plainNumber(text, '.') ?? plainNumber(text, ',')) !== undefined;
}

const TIME_WORDS = [
  'date',
  'day',
  'time',
  'timestamp',
  'datetime',
  'ts',
  'epoch',
  'created',
  'updated',
  'modified',
  'datum',
  'fecha',
];
const COMPACT_DAY = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/;

interface CandidateType {
  readonly sqlType: string;
  readonly fits: (text: string) => boolean;
  /** The unit, if the values are Unix time. */
  readonly epoch?: 's' | 'ms';
}

/** Bare digits are taken for a time only under a heading that has one of `TIME_WORDS`. */
const TIMES_IN_DIGITS: readonly CandidateType[] = [
  { sqlType: 'date', fits: (text) => COMPACT_DAY.test(text) },
  { sqlType: 'timestamp', fits: (text) => /^\d{14}$/.test(text) && COMPACT_DAY.test(text.slice(0, 8)) },
  { sqlType: 'timestamptz', fits: (text) => likelyEpoch(text) === 's', epoch: 's' },
  { sqlType: 'timestamptz', fits: (text) => likelyEpoch(text) === 'ms', epoch: 'ms' },
];

/** The narrowest type comes first. A value fits a type only if nothing of the value would be lost. */
const TYPES: readonly CandidateType[] = [
  { sqlType: 'boolean', fits: (text) => /^(true|false|yes|no)$/i.test(text) },
  { sqlType: 'bigint', fits: (text) => /^(0|-?[1-9]\d{0,14})$/.test(text) },
  { sqlType: 'numeric', fits: isNumber },
  { sqlType: 'date', fits: (text) => isoForms(text).some(isMidnight) },
  { sqlType: 'timestamp', fits: (text) => isoForms(text).some((iso) => !hasZone(iso)) },
  { sqlType: 'timestamptz', fits: (text) => isoForms(text).length > 0 },
  { sqlType: 'uuid', fits: (text) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text) },
];

/** Narrows down the types that every value of a column fits. */
export class TypeGuess {
  /** The types that all values so far fit. */
  private fitting: readonly CandidateType[];
  private hasValues = false;
  /** A column that holds only "no" stays text, since it could mean Norway or Norwegian. */
  private isOnlyNo = true;
  /** The first currency seen. Amounts in different currencies stay text. */
  private currency?: string;

  constructor(heading = '') {
    const words = wordsOf(heading);
    const isTime = words.some((word) => TIME_WORDS.includes(word)) && !['id', 'by', 'number'].includes(words.at(-1)!);
    this.fitting = isTime ? [...TIMES_IN_DIGITS, ...TYPES] : TYPES;
  }

  /** Whether a value is like those so far: false only if adding it would turn a narrower type into text. */
  takes(text: string): boolean {
    return this.sqlType === 'text' || this.fitting.some(({ fits }) => fits(text));
  }

  get epoch(): 's' | 'ms' | undefined {
    return this.hasValues ? this.fitting[0]?.epoch : undefined;
  }

  add(text: string): void {
    if (text === '' || this.fitting.length === 0 || NOT_AVAILABLE.test(text)) return;
    this.hasValues = true;
    this.isOnlyNo &&= /^no$/i.test(text);
    const currency = amountIn(text)?.currency;
    this.currency ??= currency;
    const isOtherCurrency = currency !== undefined && currency !== this.currency;
    this.fitting = isOtherCurrency ? [] : this.fitting.filter(({ fits }) => fits(text));
  }

  get sqlType(): string {
    if (!this.hasValues || this.isOnlyNo) return 'text';
    return this.fitting[0]?.sqlType ?? 'text';
  }
}
