// Finds a migration's columns among a file's headings, and proposes the likeliest heading for a column that is missing.
// A place is an index into the header.

import { distance } from 'fastest-levenshtein';
import { type Refusal, refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import { sameWords, wordsOf } from './words.js';

/** A heading in the form in which it is compared: in lower case, with no spaces or zero-width characters. */
export function looseHeading(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s\u200b-\u200f\u2060]+/g, '');
}

/** Every place where a name stands in a header, ignoring case and spacing. Exact matches win. */
export function placesOf(header: readonly string[], name: string): number[] {
  const placesWhere = (matches: (heading: string) => boolean): number[] =>
    header.flatMap((heading, place) => (matches(heading) ? [place] : []));
  const exact = placesWhere((heading) => heading === name);
  if (exact.length > 0) return exact;
  const loose = looseHeading(name);
  return placesWhere((heading) => looseHeading(heading) === loose);
}

/** Numbers equal headings, as `Phone#1` and `Phone#2`. `repeated` lists the names that needed it. */
export function numberRepeatedHeadings(names: readonly string[]): { header: string[]; repeated: string[] } {
  const totals = new Map<string, number>();
  for (const name of names) if (name !== '') totals.set(name, (totals.get(name) ?? 0) + 1);
  const repeated = [...totals].flatMap(([name, total]) => (total > 1 ? name : []));
  const nextNumbers = new Map(repeated.map((name) => [name, 1]));
  const header = names.map((name) => {
    const number = nextNumbers.get(name);
    if (number === undefined) return name;
    nextNumbers.set(name, number + 1);
    return `${name}#${number}`;
  });
  return { header, repeated };
}

/** Like `placesOf`, but `Phone#2` also finds the second of `Phone` and `phone`, and `Phone#1` finds a lone `Phone`. */
export function headingPlaces(header: readonly string[], name: string): number[] {
  const places = placesOf(header, name);
  if (places.length > 0) return places;
  const [, base, number] = /^(.+)#([1-9]\d*)$/.exec(looseHeading(name)) ?? [];
  if (base === undefined) return places;
  const alike = header.flatMap((heading, place) => (looseHeading(heading) === base ? place : []));
  return alike.slice(Number(number) - 1, Number(number));
}

/** How alike two headings are, from 0 to 1. */
export function likeness(name: string, heading: string): number {
  const nameWords = wordsOf(name.slice(0, 200));
  const headingWords = wordsOf(heading.slice(0, 200));
  if (sameWords(nameWords, headingWords)) return 1;
  return Math.max(
    likenessOfWords(nameWords, headingWords),
    likenessOfSpelling(nameWords.join(''), headingWords.join('')),
  );
}

function likenessOfWords(a: readonly string[], b: readonly string[]): number {
  const share = a.filter((word) => b.includes(word)).length / Math.max(a.length, b.length, 1);
  return share > 0 ? 0.5 + share * 0.4 : 0;
}

function likenessOfSpelling(a: string, b: string): number {
  return 0.9 * (1 - distance(a, b) / Math.max(a.length, b.length, 1));
}

/** Pairs each name with its likeliest heading. The surest pairs are made first, and no heading is used twice. */
export function likeliestHeadings(
  names: readonly string[],
  headings: readonly string[],
): Map<string, { heading: string; score: number }> {
  const pairs = names.flatMap((name) => headings.map((heading) => ({ name, heading, score: likeness(name, heading) })));
  const found = new Map<string, { heading: string; score: number }>();
  const taken = new Set<string>();
  for (const { name, heading, score } of pairs.sort((a, b) => b.score - a.score)) {
    if (found.has(name) || taken.has(heading)) continue;
    found.set(name, { heading, score });
    taken.add(heading);
  }
  return found;
}

/** From this likeness on, a heading is worth proposing. */
export const LEAST_LIKENESS = 0.4;

/**
 * The refusal of a file that lacks one or more columns. `unused` are the file's headings that nothing reads, and a
 * likely heading among them is proposed for each column. `areKeys` is for JSON and XML, where a column is a key of the
 * rows.
 */
export function missingColumns(
  missing: readonly { column: string; headings?: readonly string[]; place: string }[],
  unused: readonly string[],
  areKeys = false,
): Refusal {
  const guesses = likeliestHeadings(
    missing.map(({ column, headings }) => headings?.[0] ?? column),
    unused,
  );
  const isLikely = (name: string): boolean => (guesses.get(name)?.score ?? 0) >= LEAST_LIKENESS;
  const refusals = missing.map(({ column, headings = [column], place }) => {
    const name = headings[0] ?? column;
    const nearest = guesses.get(name)?.heading;
    return message('missing-column', { headings, nearest, isLikely: isLikely(name), isKey: areKeys, place });
  });
  // The advice shows the `--column` flag for one column, preferably a column that has a likely heading.
  const { column: field } = missing.find(({ column }) => isLikely(column)) ?? missing[0]!;
  return refusal('missing-columns', { refusals, unused, field, nearest: guesses.get(field)?.heading });
}
