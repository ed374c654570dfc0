// Checks a date or timestamp in ISO form, and gives its canonical text. `date-notation.ts` reads the other forms.

import { badValue } from './invalid-value.js';
import type { Zone } from './zones.js';

export const ISO_DATE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(Z|UTC|[-+]\d\d(?::?\d\d)?)?)?$/i;
/** A date up to the 28th, which is valid in any month and so needs no further check. */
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

/** Takes an ISO text apart. `notADate` is the message for a text in any other form. */
function parseMoment(text: string, notADate: 'not-a-date' | 'not-a-timestamp'): Moment {
  const match = ISO_DATE.exec(text);
  if (!match) throw badValue(notADate, text);
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', zone] = match;
  if (!isCalendarDay(Number(year), Number(month), Number(day))) throw badValue('no-such-day', text);
  if (hour > '23' || minute > '59' || second > '59') throw badValue('no-such-time', text);
  if (/[1-9]/.test(fraction.slice(6))) throw badValue('time-too-fine', text);
  return {
    date: text.slice(0, 10),
    time: `${hour}:${minute}:${second}`,
    fraction: fraction && fraction.slice(0, 6).replace(/0+$/, ''),
    offsetMinutes: zone === undefined ? undefined : offsetOf(text, zone),
  };
}

/** The minutes by which `zone` is ahead of UTC. `text` is the whole value, which a message shows. */
function offsetOf(text: string, zone: string): number {
  const [, sign, hours = '0', minutes = '0'] = /^([-+])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (Number(hours) > 15 || Number(minutes) > 59) throw badValue('no-such-offset', text);
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

export function dateText(text: string): string {
  if (DAY_OF_EVERY_MONTH.test(text) || INFINITE.test(text)) return text;
  const { date, time, fraction } = parseMoment(text, 'not-a-date');
  if (time !== '00:00:00' || fraction !== '') throw badValue('date-has-time', text);
  return date;
}

/**
 * The canonical text of a timestamp. It is moved to UTC if it has an offset, or else if `zone` is given. `suffix` is
 * `Z` for a `timestamptz` column.
 */
export function timestampText(text: string, suffix: '' | 'Z', zone?: Zone): string {
  if (INFINITE.test(text)) return text;
  const { date, time, fraction, offsetMinutes } = parseMoment(text, 'not-a-timestamp');
  let clock = `${date}T${time}`;
  if (offsetMinutes) clock = new Date(Date.parse(`${clock}Z`) - offsetMinutes * 60_000).toISOString().slice(0, -5);
  if (zone && offsetMinutes === undefined) {
    const moment = zone.momentOf(Date.parse(`${clock}Z`));
    if (moment === undefined) throw badValue('skipped-time', text, { zone: zone.name });
    clock = new Date(moment).toISOString().slice(0, -5);
  }
  if (clock.length !== 19 || clock.startsWith('0000')) throw badValue('year-out-of-range', text);
  return `${clock}${fraction && `.${fraction}`}${suffix}`;
}
