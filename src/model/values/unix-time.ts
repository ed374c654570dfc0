// Reads Unix time: a count of seconds or milliseconds since 1970. The unit is never guessed, so such a count is a date
// only where `input.epoch` gives the unit.

import { badValue } from './invalid-value.js';

const COUNT = /^(-?)(\d{1,19})(?:[.,](\d{1,9}))?$/;
const NANOSECONDS = 1_000_000_000n;
/** The years 1 to 9999, in seconds since 1970. */
const RANGE = { least: -62_135_596_800n, most: 253_402_300_799n };

/** The unit in which a count would be a time between 2001 and 2033, if there is such a unit. */
export function likelyEpoch(text: string): 's' | 'ms' | undefined {
  if (/^1\d{9}$/.test(text)) return 's';
  return /^1\d{12}$/.test(text) ? 'ms' : undefined;
}

/**
 * The ISO form of a count since 1970, or undefined if the text is not a count. Throws `InvalidValue` if the count is
 * out of range, or if the text looks like Unix time and no unit is set.
 */
export function unixTime(text: string, unit: 's' | 'ms' | undefined): string | undefined {
  const [, sign, whole, fraction = ''] = COUNT.exec(text) ?? [];
  if (whole === undefined) return undefined;
  if (!unit) {
    if (whole.length < 9 || whole.length > 13) return undefined;
    throw badValue('unix-time', text);
  }
  const nanoseconds = BigInt(sign + whole + fraction.padEnd(9, '0')) / (unit === 'ms' ? 1000n : 1n);
  const iso = momentAt(nanoseconds);
  if (iso) return `${iso}Z`;
  throw badValue('year-out-of-range', text, { epoch: unit });
}

/** The ISO date and time at a number of nanoseconds since 1970, or undefined if that is outside the years 1 to 9999. */
export function momentAt(nanoseconds: bigint): string | undefined {
  const withinSecond = ((nanoseconds % NANOSECONDS) + NANOSECONDS) % NANOSECONDS;
  const seconds = (nanoseconds - withinSecond) / NANOSECONDS;
  if (seconds < RANGE.least || seconds > RANGE.most) return undefined;
  const fraction = `.${String(withinSecond).padStart(9, '0')}`.replace(/\.?0*$/, '');
  return new Date(Number(seconds) * 1000).toISOString().slice(0, 19) + fraction;
}
