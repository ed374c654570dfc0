// Reads dates and times that are not in ISO form: `5/3/24`, `20240305`, `Tue, 5 March 2024 at 2:30 PM`. Numbers alone
// do not say which is the day and which the month, so such a date gets one reading for each order.

import { isCalendarDay } from './dates.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** Each month's names in English, German, French, Spanish, Italian, Dutch and Portuguese, without accents. */
const MONTH_NAMES = [
  'january jan januar janner janvier janv enero ene gennaio gen januari janeiro',
  'february feb februar fevrier fevr fev febrero febbraio februari fevereiro',
  'march mar marz mrz maerz mars marzo maart mrt marco',
  'april apr avril avr abril abr aprile',
  'may mai mayo maggio mag mei maio',
  'june jun juni juin junio giugno giu junho',
  'july jul juli juillet juil julio luglio lug julho',
  'august aug aout agosto ago augustus',
  'september sep sept septembre septiembre settembre set setembro',
  'october oct oktober okt octobre octubre ottobre ott outubro out',
  'november nov novembre noviembre novembro',
  'december dec dezember dez decembre diciembre dic dicembre dezembro',
];
const MONTH_NUMBERS = new Map(
  MONTH_NAMES.flatMap((names, index) => names.split(' ').map((name) => [name, String(index + 1)])),
);

const LONGEST_DATE = 100;
const TIME =
  /(?:T|,? at |,? +)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(?:(?:(?:GMT|UTC)? ?([-+])(\d\d?):?(\d\d)?|(Z|UTC|GMT)) ?(?:\(.*\)|\[.*\])?)?$/i;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)(.*))?$/;
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
const YEAR_FIRST = /^(\d{4})(?:([-/.]) ?(\d\d?)\2 ?(\d\d?)\.?|年(\d\d?)月(\d\d?)日)$/;
const NUMERIC = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
/** Words that may stand between the parts of a date, as in `5th of March`. */
const FILLER = /^(?:st|nd|rd|th|er|of|de)$/;

/**
 * A date in ISO form: one text, or one for each order of its numbers. A reading may be no real day, such as
 * `2024-31-05`.
 */
export type DateReadings = string | Readonly<Record<DateOrder, string>>;

/** A year of two digits lies between 1969 and 2068. */
function fullYear(year: string): string {
  if (year.length !== 2) return year;
  return year >= '69' ? `19${year}` : `20${year}`;
}

function isoDay(year: string, month: string, day: string): string {
  return `${fullYear(year)}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
}

/** Reads a date whose month is a word: `5 March 2024`, `March 5, 2024` or `2024 March 5`. */
function dayWithMonthName(text: string): string | undefined {
  const bare = text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  if (/[^a-z\d ,./-]/.test(bare)) return undefined;
  const words = (bare.match(/[a-z]+|\d+/g) ?? []).filter((word) => !FILLER.test(word));
  if (words.length !== 3) return undefined;
  const [first = '', second = '', last = ''] = words;
  const leadingMonth = MONTH_NUMBERS.get(first);
  if (leadingMonth) return isoDayIfNumeric(last, leadingMonth, second);
  const month = MONTH_NUMBERS.get(second);
  if (!month) return undefined;
  return first.length === 4 ? isoDayIfNumeric(first, month, last) : isoDayIfNumeric(last, month, first);
}

function isoDayIfNumeric(year: string, month: string, day: string): string | undefined {
  return /^\d\d?$/.test(day) && /^(\d\d){1,2}$/.test(year) ? isoDay(year, month, day) : undefined;
}

/**
 * The ISO form of a match of `TIME`. It is empty if there is no time, and undefined for an impossible time such as
 * 13:00 PM.
 */
function isoTime(match: RegExpExecArray | null): string | undefined {
  if (!match) return '';
  const [, hour, minute, second = '00', fraction = '', amOrPm, sign, offsetHours, offsetMinutes = '00', utc] = match;
  let hourOfDay = Number(hour);
  if (amOrPm) {
    if (hourOfDay > 12) return undefined;
    hourOfDay = (hourOfDay % 12) + (amOrPm.toLowerCase() === 'p' ? 12 : 0);
  }
  let zone = utc ? 'Z' : '';
  if (offsetHours) zone = `${sign}${offsetHours.padStart(2, '0')}:${offsetMinutes}`;
  return `T${String(hourOfDay).padStart(2, '0')}:${minute}:${second}${fraction}${zone}`;
}

/** The ways to read a date, with its time if it has one. Returns undefined if the text does not look like a date. */
export function dateReadings(typed: string): DateReadings | undefined {
  if (typed.length > LONGEST_DATE) return undefined;
  const text = typed.replace(/\s+/g, ' ').replace(WEEKDAY, '');
  const compact = COMPACT.exec(text);
  if (compact) {
    const [, year, month, day, hour, minute, second, rest] = compact;
    const time = hour ? `T${hour}:${minute}:${second}${rest}` : '';
    return `${year}-${month}-${day}${time}`;
  }

  const clock = TIME.exec(text);
  const time = isoTime(clock);
  if (time === undefined) return undefined;
  const date = text.slice(0, clock?.index);
  const yearFirst = dayWithYearFirst(date);
  if (yearFirst) return yearFirst + time;
  const [, first, , middle, last] = NUMERIC.exec(date) ?? [];
  if (first && middle && last) {
    return {
      dmy: isoDay(last, middle, first) + time,
      mdy: isoDay(last, first, middle) + time,
      ymd: isoDay(first, middle, last) + time,
    };
  }
  const named = dayWithMonthName(date);
  return named && named + time;
}

/** Reads `2024/3/5`, or the same date with the Chinese and Japanese signs for year, month and day. */
function dayWithYearFirst(text: string): string | undefined {
  const match = YEAR_FIRST.exec(text);
  if (!match) return undefined;
  const [, year, , separatedMonth, separatedDay, month = separatedMonth, day = separatedDay] = match;
  return year && month && day && isoDay(year, month, day);
}

/** Which of `dmy` and `mdy` make a real day of a date's numbers. `ymd` is never settled from a file, only set. */
export function possibleOrders(readings: Exclude<DateReadings, string>): ('dmy' | 'mdy')[] {
  return (['dmy', 'mdy'] as const).filter((order) => {
    const reading = readings[order];
    return isCalendarDay(Number(reading.slice(0, 4)), Number(reading.slice(5, 7)), Number(reading.slice(8, 10)));
  });
}
