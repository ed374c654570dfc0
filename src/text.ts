// Helpers that put users' text into messages safely.

import { distance } from 'fastest-levenshtein';

const LONGEST_QUOTE = 80;

/** Shows control and direction characters as escapes, so that text cannot steer a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A user's value as a message shows it: quoted, escaped and cut to a readable length. */
export function quoted(text: string): string {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return `"${printable(shown)}"`;
}

const LONGEST_ARGUMENT = 500;

/** Cuts a user's value for a message's arguments, since one cell can hold megabytes. */
export function clipped(text: string): string {
  return text.length > LONGEST_ARGUMENT ? `${text.slice(0, LONGEST_ARGUMENT)}…` : text;
}

/** A name without its case and underscores, in which `sslMode` and `ssl_mode` are the same. */
export function foldedName(name: string): string {
  return name.toLowerCase().replaceAll('_', '');
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

const LONGEST_COMPARED = 200;

/** Finds the known name that is nearest to a mistyped one, and whether it is near enough to be the one meant. */
export function nearestName(name: string, known: readonly string[]): { name: string; isLikely: boolean } | undefined {
  const typed = name.slice(0, LONGEST_COMPARED).toLowerCase();
  const [nearest] = known
    .map((candidate) => ({ candidate, edits: distance(typed, candidate.slice(0, LONGEST_COMPARED).toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  return nearest && { name: nearest.candidate, isLikely: nearest.edits <= Math.max(2, typed.length / 2) };
}

/** A sentence that offers the known name nearest to a mistyped one. */
export function suggestion(name: string, known: readonly string[]): string {
  const nearest = nearestName(name, known);
  if (!nearest) return 'There are none.';
  if (nearest.isLikely) return `Did you mean ${quoted(nearest.name)}?`;
  const others = known.length > 12 ? `, and ${known.length - 12} more` : '';
  return `The nearest is ${quoted(nearest.name)}, of: ${known.slice(0, 12).map(printable).join(', ')}${others}.`;
}

/** Hides the passwords of any URLs in a text. A password may hold `@`, `/` or `#` unescaped. */
export function withoutPasswords(text: string): string {
  return text.replace(/(\w:\/\/[^\s:/@]*):\S*@/g, '$1:***@').replace(/(password=)[^\s&]*/gi, '$1***');
}

/** Text that PostgreSQL and the queues can store: they refuse NUL and lone surrogates. */
export function storable(text: string): string {
  return text.replace(/[\0\p{Cs}]/gu, '\ufffd');
}

/**
 * Takes what look like values out of a text that is not ours, such as a trigger's or a shim's. Rows that break the same
 * rule then fall into one group.
 */
export function withoutValues(message: string): string {
  return message.replace(/"[^"]*"|'[^']*'|\S*[\d@]\S*/g, '…');
}

export function lineEndsIn(text: string): number {
  const ends = /\r\n?|\n/g;
  let count = 0;
  while (ends.test(text)) count++;
  return count;
}

/** Names in quotes, of which only the first few are spelt out. */
export function someOf(names: readonly string[], most = 30): string {
  return names.slice(0, most).map(quoted).join(', ') + (names.length > most ? `, and ${names.length - most} more` : '');
}
