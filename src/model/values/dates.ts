import { InvalidValue } from './invalid-value.js';
import type { Zone } from './zones.js';

export const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(Z|UTC|[-+]\d\d(?::?\d\d)?)?)?$/i;
const DAY_OF_EVERY_MONTH = /^[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])$/;
const INFINITE = /^-?infinity$/;

interface Moment {
  readonly date: string;
  readonly time: string;
  /** The digits after the second's point, without trailing zeros. */
  readonly fraction: string;
  readonly offsetMinutes?: number;
}

function daysIn(year: number, month: number): number {
  if (month !== 2) return [4, 6, 9, 11].includes(month) ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

export function isCalendarDay(year: number, month: number, day: number): boolean {
  return year >= 1 && month >= 1 && month <= 12 && day >= 1 && day <= daysIn(year, month);
}

function momentOf(text: string, expected: string): Moment {
  const match = ISO.exec(text);
  if (!match) throw new InvalidValue(text, `is not ${expected}`);
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', zone] = match;
  if (!isCalendarDay(Number(year), Number(month), Number(day)))
    throw new InvalidValue(text, 'is not a day of the calendar');
  if (hour > '23' || minute > '59' || second > '59') throw new InvalidValue(text, 'is not a time of day');
  if (/[1-9]/.test(fraction.slice(6)))
    throw new InvalidValue(text, 'is finer than the microseconds that can be stored: cut it with a filter');
  return {
    date: text.slice(0, 10),
    time: `${hour}:${minute}:${second}`,
    fraction: fraction && fraction.slice(0, 6).replace(/0+$/, ''),
    offsetMinutes: zone === undefined ? undefined : offsetOf(text, zone),
  };
}

function offsetOf(text: string, zone: string): number {
  const [, sign, hours = '0', minutes = '0'] = /^([-+])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (Number(hours) > 15 || Number(minutes) > 59) throw new InvalidValue(text, 'has an offset that no zone has');
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

export function dateText(text: string): string {
  if (DAY_OF_EVERY_MONTH.test(text) || INFINITE.test(text)) return text;
  const { date, time, fraction } = momentOf(text, 'a date: write it as 2024-12-31');
  if (time !== '00:00:00' || fraction !== '')
    throw new InvalidValue(text, 'has a time of day, which a date would lose: cut it with a filter');
  return date;
}

/** The moment in ISO form, moved to UTC if it has an offset or a zone is given. `suffix` is `Z` for a column with a zone. */
export function timestampText(text: string, suffix: '' | 'Z', zone?: Zone): string {
  if (INFINITE.test(text)) return text;
  const { date, time, fraction, offsetMinutes } = momentOf(text, 'a date and time: write it as 2024-12-31 23:59:00');
  let clock = `${date}T${time}`;
  if (offsetMinutes) clock = new Date(Date.parse(`${clock}Z`) - offsetMinutes * 60_000).toISOString().slice(0, -5);
  if (zone && offsetMinutes === undefined) {
    const moment = zone.momentOf(Date.parse(`${clock}Z`));
    if (moment === undefined)
      throw new InvalidValue(text, `is a time that the clocks skip in ${zone.name}: correct it, or add an offset`);
    clock = new Date(moment).toISOString().slice(0, -5);
  }
  if (clock.length !== 19 || clock.startsWith('0000')) throw new InvalidValue(text, 'is outside the years 1 to 9999');
  return `${clock}${fraction && `.${fraction}`}${suffix}`;
}
