import { isCalendarDay } from './dates.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** English, German, French, Spanish, Italian, Dutch and Portuguese, without accents. */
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
const MONTHS = new Map(MONTH_NAMES.flatMap((names, at) => names.split(' ').map((name) => [name, String(at + 1)])));

const LONGEST_DATE = 100;
const TIME =
  /(?:T|,? at |,? +)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(?:(?:(?:GMT|UTC)? ?([-+])(\d\d?):?(\d\d)?|(Z|UTC|GMT)) ?(?:\(.*\)|\[.*\])?)?$/i;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)(.*))?$/;
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
const YEAR_FIRST = /^(\d{4})(?:([-/.]) ?(\d\d?)\2 ?(\d\d?)\.?|年(\d\d?)月(\d\d?)日)$/;
const NUMERIC = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const FILLER = /^(?:st|nd|rd|th|er|of|de)$/;

/** A date in ISO form, which may be no day of the calendar: one text, or one for each order of its numbers. */
export type DateReadings = string | Readonly<Record<DateOrder, string>>;

function isoDay(year: string, month: string, day: string): string {
  const century = year.length !== 2 ? '' : year >= '69' ? '19' : '20';
  return `${century}${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
}

function namedDay(text: string): string | undefined {
  const bare = text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  if (/[^a-z\d ,./-]/.test(bare)) return undefined;
  const words = (bare.match(/[a-z]+|\d+/g) ?? []).filter((word) => !FILLER.test(word));
  const at = words.findIndex((word) => MONTHS.has(word));
  const [first = '', last = ''] = words.toSpliced(at, 1);
  if (words.length !== 3 || at === -1 || at === 2) return undefined;
  const [day, year] = at === 1 && first.length === 4 ? [last, first] : [first, last];
  return /^\d\d?$/.test(day) && /^(\d\d){1,2}$/.test(year) ? isoDay(year, MONTHS.get(words[at]!)!, day) : undefined;
}

/** Empty if there is no time, and undefined for one such as 13:00 PM. */
function isoTime(match: RegExpExecArray | null): string | undefined {
  if (!match) return '';
  const [, hour, minute, second = '00', fraction = '', half, sign, hours, minutes = '00', utc] = match;
  if (half && Number(hour) > 12) return undefined;
  const clock = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour);
  const zone = sign ? `${sign}${hours!.padStart(2, '0')}:${minutes}` : utc ? 'Z' : '';
  return `T${String(clock).padStart(2, '0')}:${minute}:${second}${fraction}${zone}`;
}

/** The ways to read a date, with its time if it has one. Undefined if it looks like no date. */
export function dateReadings(typed: string): DateReadings | undefined {
  if (typed.length > LONGEST_DATE) return undefined;
  const text = typed.replace(/\s+/g, ' ').replace(WEEKDAY, '');
  const [, y, m, d, hour, minute, second, rest] = COMPACT.exec(text) ?? [];
  if (y) return `${y}-${m}-${d}${hour ? `T${hour}:${minute}:${second}${rest}` : ''}`;

  const clock = TIME.exec(text);
  const [day, time] = [text.slice(0, clock?.index), isoTime(clock)];
  if (time === undefined) return undefined;
  const leading = YEAR_FIRST.exec(day);
  if (leading) return isoDay(leading[1]!, leading[3] ?? leading[5]!, leading[4] ?? leading[6]!) + time;
  const [, a, , b, c] = NUMERIC.exec(day) ?? [];
  if (a && b && c) return { dmy: isoDay(c, b, a) + time, mdy: isoDay(c, a, b) + time, ymd: isoDay(a, b, c) + time };
  const named = namedDay(day);
  return named && named + time;
}

/** The orders, of the two that a file can settle, in which the numbers make a day. */
export function possibleOrders(readings: Exclude<DateReadings, string>): ('dmy' | 'mdy')[] {
  return (['dmy', 'mdy'] as const).filter((order) => {
    const [year, month, day] = readings[order].slice(0, 10).split('-').map(Number);
    return isCalendarDay(year!, month!, day!);
  });
}
