// Steps through the lists in a row, for the parts that make one record for each element.

import { fault, RowError } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { FieldValue } from '../cells/json-paths.js';
import type { Field } from '../plan/fields.js';
import type { List } from '../plan/parts.js';

/** An element of nested lists: its index in each, the outermost first. */
export type Element = readonly number[];

/** The elements of `lists` that lie within the element `outer`. */
export function elementsOf(lists: readonly List[], outer: Element, values: readonly FieldValue[]): Element[] {
  const list = lists[outer.length];
  if (!list) return [outer];
  const length = lengthOf(list, outer, values);
  return Array.from({ length }, (_, index) => elementsOf(lists, [...outer, index], values)).flat();
}

/** The length of a list. The fields that run side by side in the list must agree on it, apart from empty fields. */
function lengthOf({ fields, depth }: List, outer: Element, values: readonly FieldValue[]): number {
  const listOf = (field: Field): FieldValue[] =>
    (valueAt(values[field.index]!, outer, depth) as FieldValue[] | null) ?? [];
  const filled = fields.map((field) => ({ field, length: listOf(field).length })).filter(({ length }) => length > 0);
  const [first] = filled;
  if (!first) return 0;
  const other = filled.find(({ length }) => length !== first.length);
  if (!other) return first.length;
  const field = other.field.name;
  const lengths = { field, count: other.length, otherField: first.field.name, otherCount: first.length };
  throw new RowError(fault('invalid-value', field, message('unequal-lists', lengths)));
}

/**
 * The piece of a field's value that belongs to one element. Only the first `depth` indexes of the element are followed.
 */
export function valueAt(value: FieldValue, element: readonly number[], depth: number): FieldValue {
  let found: FieldValue = value;
  for (let level = 0; level < depth && found !== null; level++) {
    found = (found as readonly FieldValue[])[element[level]!] ?? null;
  }
  return found;
}
