// A field can be a list: a JSON array, or a cell that `split` divides. A part that such a field feeds makes one record
// for each element. This file works out, for each part, which lists those are.

import { RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { quoted } from '../../text.js';
import type { Field } from './fields.js';
import { lineageOf, type List, nameOf, type Part, type Parts } from './parts.js';

/** A field that is a list, and the part that it feeds. */
interface ListFeed {
  readonly part: Part;
  readonly field: Field;
  /** How many of the field's lists are stepped into. */
  readonly depth: number;
}

/** Sets `lists` on every part. */
export function assignLists(parts: Parts): void {
  const feeds = parts.all.flatMap((part) =>
    part.assignments.flatMap(({ field, depth }) => (field && depth > 0 ? [{ part, field, depth }] : [])),
  );
  const { namesByPart, canonical } = mergeParallelLists(parts, feeds);

  const lists = new Map<string, List>();
  const listNamed = (name: string, depth: number): List =>
    getOrAdd(lists, canonical(name), () => ({ depth, fields: [] }));
  for (const { field, depth } of feeds) {
    for (const [level, name] of field.lists.slice(0, depth).entries()) listNamed(name, level).fields.push(field);
  }
  for (const part of parts.all) {
    const feeding = (namesByPart.get(part) ?? []).map(listNamed);
    const inherited = part.parent?.part.lists ?? [];
    if (feeding.some((list, level) => (inherited[level] ?? list) !== list)) {
      throw new RowgraftError(`${nameOf(part)} is fed from another list than the record that it hangs on.`);
    }
    part.lists = feeding.length > inherited.length ? feeding : inherited;
  }
}

/**
 * Lists that feed one part at the same level run side by side, and so count as one list. Returns the names of the lists
 * that feed each part, and a function that gives one name to all the lists that count as one.
 */
function mergeParallelLists(
  parts: Parts,
  feeds: readonly ListFeed[],
): { namesByPart: Map<Part, string[]>; canonical: (name: string) => string } {
  const namesByPart = new Map<Part, string[]>();
  const mergedInto = new Map<string, string>();
  const canonical = (name: string): string => {
    const other = mergedInto.get(name);
    return other === undefined ? name : canonical(other);
  };
  for (const feed of feeds) {
    for (const { part, depth } of repeatingParts(parts, feed)) {
      const names = getOrAdd(namesByPart, part, () => []);
      for (const [level, name] of feed.field.lists.slice(0, depth).entries()) {
        names[level] ??= name;
        const added = canonical(name);
        const existing = canonical(names[level]);
        if (added !== existing) mergedInto.set(added, existing);
      }
    }
  }
  return { namesByPart, canonical };
}

/**
 * The parts on a feed's path that repeat with its lists, each with the number of those lists that it lies in. Only a
 * member of a collection, or a root other than the target, can repeat. The last such part takes the innermost list.
 */
function repeatingParts(parts: Parts, { part, field, depth }: ListFeed): { part: Part; depth: number }[] {
  const candidates = lineageOf(part).filter((step) =>
    step.parent ? step.parent.reference.many : step !== parts.target,
  );
  if (candidates.length === 0) {
    throw new RowgraftError(
      `${field.mapping.place}: ${quoted(field.mapping.column)} is a list, but a row gives one ${nameOf(part)}. ` +
        'Map it to another type, to a collection, or to an array or json column.',
    );
  }
  const repeating = candidates.slice(-depth);
  const firstDepth = depth - repeating.length + 1;
  return repeating.map((candidate, index) => ({ part: candidate, depth: firstDepth + index }));
}
