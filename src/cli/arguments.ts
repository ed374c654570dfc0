import { InvalidArgumentError } from 'commander';

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number of at least ${least}.`);
  };
}

export function rowRange(text: string): { from?: number; to?: number } {
  const [, from, colon, to] = /^([1-9]\d{0,14})?(:)?([1-9]\d{0,14})?$/.exec(text) ?? [];
  const range = { from: from ? Number(from) : undefined, to: colon ? (to ? Number(to) : undefined) : Number(from) };
  if ((from ?? to) && (colon || !to) && (range.from ?? 1) <= (range.to ?? Infinity)) return range;
  throw new InvalidArgumentError('Give the first and last row, counted from 1, as in 2:100.');
}

export function days(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)([dh]?)$/.exec(text) ?? [];
  if (count === undefined) throw new InvalidArgumentError('Give days or hours, as in 30d or 12h.');
  return Number(count) / (unit === 'h' ? 24 : 1);
}
