// Formats numbers, times and keys for the page.

import type { Pace } from '../replies.js';

/** A whole number with grouped digits: `12,345`. */
export function figure(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

/** A number with its noun: `1 row`, `2 rows`. */
export function counted(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A date and time in the browser's locale. */
export function moment(iso: string): string {
  return new Date(iso).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

/** Capitalises a text, unless its first word is more than letters, as a file's name is. */
export function sentence(text: string): string {
  return text.replace(/^[a-z](?=[a-z]*(?: |$))/, (letter) => letter.toUpperCase());
}

/** A run's speed and the time that it still needs. The text is empty for a run that is not moving. */
export function pace({ rate, secondsLeft }: Pace): string {
  if (!rate || secondsLeft === null) return '';
  return `${figure(rate)} rows/s, about ${duration(secondsLeft)} left`;
}

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return `${(seconds / 3600).toFixed(1)} h`;
}

export function keyText(key: Readonly<Record<string, string | null>>): string {
  return Object.entries(key)
    .map(([name, value]) => `${name} ${value}`)
    .join(', ');
}
