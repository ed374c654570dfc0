import { distance } from 'fastest-levenshtein';
import { type Refusal, refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import { sameWords, wordsOf } from './words.js';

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

/** Equal headings become `Phone#1` and `Phone#2`. */
export function numbered(names: readonly string[]): { header: string[]; repeated: string[] } {
  const [totals, counts] = [new Map<string, number>(), new Map<string, number>()];
  const count = (tally: Map<string, number>, name: string): number =>
    tally.set(name, (tally.get(name) ?? 0) + 1).get(name)!;
  for (const name of names) if (name !== '') count(totals, name);
  return {
    header: names.map((name) => (totals.get(name)! > 1 ? `${name}#${count(counts, name)}` : name)),
    repeated: [...totals].flatMap(([name, total]) => (total > 1 ? name : [])),
  };
}

/** As `placesOf`, but `Phone#2` is also the second of `Phone` and `phone`, and `Phone#1` a lone one. */
export function headingPlaces(header: readonly string[], name: string): number[] {
  const places = placesOf(header, name);
  const [, base, number] = (places.length === 0 && /^(.+)#([1-9]\d*)$/.exec(looseHeading(name))) || [];
  if (base === undefined) return places;
  const alike = header.flatMap((heading, place) => (looseHeading(heading) === base ? place : []));
  return alike.slice(Number(number) - 1, Number(number));
}

/** How alike two headings are, from 0 to 1. */
export function likeness(name: string, heading: string): number {
  const [ours, theirs] = [wordsOf(name.slice(0, 200)), wordsOf(heading.slice(0, 200))];
  if (sameWords(ours, theirs)) return 1;
  const shared = ours.filter((word) => theirs.includes(word)).length / Math.max(ours.length, theirs.length, 1);
  const [a, b] = [ours.join(''), theirs.join('')];
  return Math.max(shared > 0 ? 0.5 + shared * 0.4 : 0, 0.9 * (1 - distance(a, b) / Math.max(a.length, b.length, 1)));
}

/** For each name, the likeliest of the headings. The surest pairs are made first, and no heading is in two. */
export function likeliestHeadings(
  names: readonly string[],
  headings: readonly string[],
): Map<string, { heading: string; score: number }> {
  const pairs = names.flatMap((name) => headings.map((heading) => ({ name, heading, score: likeness(name, heading) })));
  const [found, taken] = [new Map<string, { heading: string; score: number }>(), new Set<string>()];
  for (const { name, heading, score } of pairs.sort((a, b) => b.score - a.score)) {
    if (found.has(name) || taken.has(heading)) continue;
    found.set(name, { heading, score });
    taken.add(heading);
  }
  return found;
}

/** From this likeness on, a heading is worth proposing. */
export const LIKELY = 0.4;

/**
 * The refusal of a file that lacks some columns. `unused` are the file's headings that nothing reads, from which a
 * likely one is proposed for each. `areKeys` is for JSON and XML, where a column is a key of the rows.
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
  const isLikely = (name: string): boolean => (guesses.get(name)?.score ?? 0) >= LIKELY;
  const refusals = missing.map(({ column, headings = [column], place }) => {
    const name = headings[0] ?? column;
    const nearest = guesses.get(name)?.heading;
    return message('missing-column', { headings, nearest, isLikely: isLikely(name), isKey: areKeys, place });
  });
  // The advice shows the flag for one column, which is one with a likely heading if there is any.
  const { column: field } = missing.find(({ column }) => isLikely(column)) ?? missing[0]!;
  return refusal('missing-columns', { refusals, unused, field, nearest: guesses.get(field)?.heading });
}
