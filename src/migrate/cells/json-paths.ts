// In JSON, XML and Parquet a migration's column is a path, such as `address.city` or `lines[].sku`. This file splits
// such paths, and follows them into a row's cells. A key may itself hold dots, so one path can be split in several
// ways.

import { badValue } from '../../model/values/invalid-value.js';
import { looseHeading, placesOf } from './headings.js';
import { cellOf, isContainer, type Json, JsonObject, jsonText } from './json-values.js';
import { type Cell, isBlank } from './source-row.js';

/** What a field reads from a row: a cell, or a list with one level for each list that the field's path goes through. */
export type FieldValue = Cell | readonly FieldValue[];

export function isList(value: FieldValue): value is readonly FieldValue[] {
  return Array.isArray(value);
}

/** One step of a path: a key, the index of one element of a list, or `null` for every element. */
export type Step = string | number | null;

/** A path, split into a heading of the file and the steps into that heading's cell. */
export interface SplitPath {
  readonly top: string;
  readonly steps: Step[];
}

/** The key under which an XML element that has attributes keeps its text. */
export const XML_TEXT = '#text';

const STEP = /\[(\d*)\]|\.((?:(?!\[\d*\])[^.])*)/g;

/**
 * Splits a path after its longest start that the header has. If the header has none, the path is split at its first
 * step.
 */
export function splitPath(header: readonly string[], path: string): SplitPath {
  const [longest] = possibleSplits(header, path);
  const [firstCut = path.length] = stepOffsets(path);
  return longest ?? cutAt(path, firstCut);
}

/**
 * Splits a path after each start that the header has, the longest first: `a.b` may be a key, or the key `b` within `a`.
 */
export function possibleSplits(header: readonly string[], path: string): SplitPath[] {
  const cuts = [...stepOffsets(path), path.length].filter((cut) => placesOf(header, path.slice(0, cut)).length > 0);
  return cuts.reverse().map((cut) => cutAt(path, cut));
}

function stepOffsets(path: string): number[] {
  return Array.from(path.matchAll(STEP), ({ index }) => index);
}

function cutAt(path: string, cut: number): SplitPath {
  const steps = [...path.slice(cut).matchAll(STEP)].map(([, index, key]) => key ?? (index ? Number(index) : null));
  return { top: path.slice(0, cut), steps };
}

/** One way to read a path: the value at which it starts, and the steps that are left. */
interface Way {
  readonly value: Json;
  readonly steps: readonly Step[];
}

/**
 * The value that all the ways to read one path lead to, apart from empty values. Throws `InvalidValue` if they
 * disagree.
 */
export function agreedValue(ways: readonly Way[]): FieldValue {
  const firstWay = ways[0];
  if (firstWay && ways.length === 1) return follow(firstWay.value, firstWay.steps);
  // Where the key `a.b` exists, a key `a` that holds no object is simply another key.
  const passable = ways.filter(({ value, steps }) => typeof steps[0] !== 'string' || value instanceof JsonObject);
  const values = passable.map(({ value, steps }) => follow(value, steps));
  const [first = null, ...others] = values.filter((value) => value !== null && value !== '');
  if (others.every((other) => JSON.stringify(other) === JSON.stringify(first))) return first;
  throw badValue('dotted-key-conflict', jsonText(first as Json));
}

/** The lists that a path goes through, each named by the path up to it. */
export function listsOn(top: string, steps: readonly Step[]): string[] {
  return steps.flatMap((step, index) =>
    step === null ? looseHeading(`${top}${JSON.stringify(steps.slice(0, index))}`) : [],
  );
}

/**
 * Follows steps into a value, beginning with the step at `position`. Throws `InvalidValue` where the value has another
 * shape than the steps expect, so that a mistake does not pass for an empty cell.
 */
export function follow(value: Json, steps: readonly Step[], position = 0): FieldValue {
  const step = steps[position];
  if (step === undefined) return cellOf(value);
  if (!isContainer(value) && isBlank(value)) return null;
  if (typeof step !== 'string') {
    // Exports that come from XML write a list that has one element as just that element.
    const items = Array.isArray(value) ? value : [value];
    return step === null
      ? items.map((item) => follow(item, steps, position + 1))
      : follow(items[step] ?? null, steps, position + 1);
  }
  if (Array.isArray(value) && value.length === 0) return null;
  if (step === XML_TEXT && !isContainer(value)) return value;
  if (!(value instanceof JsonObject)) {
    const text = typeof value === 'string' ? value : jsonText(value);
    throw badValue(Array.isArray(value) ? 'unexpected-list' : 'not-an-object', text, { key: step });
  }
  // The object's key may be this step alone, or this step and any number of the next keys joined by dots.
  const ways: Way[] = [];
  let key = step;
  for (let next = position + 1; ; next++) {
    const found = entryOf(value, key);
    if (found !== undefined) ways.push({ value: found, steps: steps.slice(next) });
    const nextStep = steps[next];
    if (typeof nextStep !== 'string') return agreedValue(ways);
    key += `.${nextStep}`;
  }
}

/** The value under a key, which is matched as a heading is: ignoring case and spacing. */
function entryOf({ entries }: JsonObject, key: string): Json | undefined {
  const names = entries.map(([name]) => name);
  const [first, second] = placesOf(names, key);
  if (second !== undefined) throw badValue('nested-key-twice', key);
  return first === undefined ? undefined : entries[first]?.[1];
}
