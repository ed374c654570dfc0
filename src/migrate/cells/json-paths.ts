import { badValue } from '../../model/values/invalid-value.js';
import { looseHeading, placesOf } from './headings.js';
import { cellOf, isContainer, type Json, JsonObject, jsonText } from './json-values.js';
import { type Cell, isBlank } from './source-row.js';

/** A cell, or a list of them, as deep as the field has lists. */
export type FieldValue = Cell | readonly FieldValue[];

export function isList(value: FieldValue): value is readonly FieldValue[] {
  return Array.isArray(value);
}

/** A key, one element of a list, or with `null` every element. */
export type Step = string | number | null;

/** The key of an XML element's text, beside its attributes. */
export const XML_TEXT = '#text';

const STEP = /\[(\d*)\]|\.((?:(?!\[\d*\])[^.])*)/g;

/** Parts a path into its longest start that the header has, since a key may hold dots, and the steps after it. */
export function splitPath(header: readonly string[], path: string): { top: string; steps: Step[] } {
  return waysInto(header, path)[0] ?? cutAt(path, cutsOf(path)[0]!);
}

/** Every start of a path that the header has, the longest first: `a.b` may be a key, or the key `b` within `a`. */
export function waysInto(header: readonly string[], path: string): { top: string; steps: Step[] }[] {
  const cuts = cutsOf(path).filter((at) => placesOf(header, path.slice(0, at)).length > 0);
  return cuts.reverse().map((at) => cutAt(path, at));
}

function cutsOf(path: string): number[] {
  return [...[...path.matchAll(STEP)].map(({ index }) => index), path.length];
}

function cutAt(path: string, cut: number): { top: string; steps: Step[] } {
  const steps = [...path.slice(cut).matchAll(STEP)].map(([, index, key]) => key ?? (index ? Number(index) : null));
  return { top: path.slice(0, cut), steps };
}

/** The value that several ways to one path lead to. Throws `InvalidValue` if they disagree. */
export function agreedValue(ways: readonly { value: Json; steps: readonly Step[] }[]): FieldValue {
  if (ways.length === 1) return follow(ways[0]!.value, ways[0]!.steps);
  // Beside the key `a.b`, a key `a` need not be an object.
  const open = ways.filter(({ value, steps }) => typeof steps[0] !== 'string' || value instanceof JsonObject);
  const values = open.map(({ value, steps }) => follow(value, steps));
  const [first = null, ...others] = values.filter((value) => value !== null && value !== '');
  if (others.every((other) => JSON.stringify(other) === JSON.stringify(first))) return first;
  throw badValue('dotted-key-conflict', jsonText(first as Json));
}

/** The lists that a path goes through, each named by the path up to it. */
export function listsOn(top: string, steps: readonly Step[]): string[] {
  return steps.flatMap((step, at) =>
    step === null ? looseHeading(`${top}${JSON.stringify(steps.slice(0, at))}`) : [],
  );
}

/** Follows steps into a value. Throws `InvalidValue` where it has another shape, which must not pass for empty. */
export function follow(value: Json, steps: readonly Step[], at = 0): FieldValue {
  if (at === steps.length) return cellOf(value);
  if (!isContainer(value) && isBlank(value)) return null;
  const step = steps[at]!;
  if (typeof step !== 'string') {
    // Exports that come from XML write a list of one as its element.
    const items = Array.isArray(value) ? value : [value];
    return step === null
      ? items.map((item) => follow(item, steps, at + 1))
      : follow(items[step] ?? null, steps, at + 1);
  }
  if (Array.isArray(value) && value.length === 0) return null;
  if (step === XML_TEXT && !isContainer(value)) return value;
  if (!(value instanceof JsonObject)) {
    const text = typeof value === 'string' ? value : jsonText(value);
    throw badValue(Array.isArray(value) ? 'unexpected-list' : 'not-an-object', text, { key: step });
  }
  const ways = [];
  for (let [key, next] = [step, at + 1]; ; key += `.${steps[next++]}`) {
    const found = entryOf(value, key);
    if (found !== undefined) ways.push({ value: found, steps: steps.slice(next) });
    if (typeof steps[next] !== 'string') return agreedValue(ways);
  }
}

function entryOf({ entries }: JsonObject, key: string): Json | undefined {
  const [first, second] = placesOf(
    entries.map(([name]) => name),
    key,
  );
  if (second !== undefined) throw badValue('nested-key-twice', key);
  return entries[first ?? -1]?.[1];
}
