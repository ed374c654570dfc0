// Merges, copies and compares single records. `pair-visitors.ts` does the same for whole graphs.

import { RowgraftError } from '../errors.js';
import { propertyNamed } from '../model/names.js';
import { assign, link } from '../model/records/links.js';
import { blankRecord } from '../model/records/record.js';
import { membersOf, referencedRecord, typeOf, valueIn, valuesOf } from '../model/records/state.js';
import { type Column, declaredName, isReference, type Reference, storedType } from '../model/types.js';
import { valueToken } from './key-tokens.js';
import { matchAll, valuesEqual } from './match.js';

/** The record's properties with these names, or all its columns if no names are given. */
function propertiesNamed(record: object, names?: Iterable<string>): readonly (Column | Reference)[] {
  const type = typeOf(record);
  return names ? Array.from(names, (name) => propertyNamed(type, name)) : type.columns;
}

function checkAlike(record: object, other: object): void {
  if (storedType(typeOf(record)) === storedType(typeOf(other))) return;
  throw new RowgraftError(
    `expected a ${declaredName(typeOf(record))} of the same model, not a ${declaredName(typeOf(other))}`,
  );
}

/**
 * Gives the destination, `target`, what it lacks and `source` has: all values, or the properties named. A collection
 * gains the members that match none of its own. A linked record that can belong to only one of the two moves to the
 * destination.
 */
export function merge<R extends object>(target: R, source: object, properties?: Iterable<string>): R {
  checkAlike(target, source);
  for (const property of propertiesNamed(target, properties)) {
    if (!isReference(property)) {
      const value = valueIn(source, property);
      if (valueIn(target, property) == null && value !== undefined) valuesOf(target)[property.name] = value;
    } else if (property.many || !referencedRecord(target, property)) {
      const members = membersOf(source, property);
      const known = matchAll(members, membersOf(target, property));
      for (const member of members) if (!known.has(member)) link(target, property, member);
    }
  }
  return target;
}

/** Makes a new record with all the values of this record, or with the properties named. The original is not changed. */
export function copy<R extends object>(record: R, properties?: Iterable<string>): R {
  const names = properties && [...properties];
  for (const property of propertiesNamed(record, names)) {
    if (!isReference(property) || property.inverse.many) continue;
    throw new RowgraftError(`${property.property} cannot be shared between a record and its copy: use copyVisitor`);
  }
  return merge(blankRecord(typeOf(record)) as R, record, names);
}

/** Sets a value or a reference to NULL, or empties a collection. */
export function clear(record: object, name: string): void {
  const property = propertyNamed(typeOf(record), name);
  if (isReference(property)) assign(record, property, null);
  else valuesOf(record)[property.name] = null;
}

/**
 * The two records' values for each property in which they differ. All columns are compared, or the properties named. A
 * property that is not set equals NULL.
 */
export function diff(record: object, other: object, properties?: Iterable<string>): Record<string, [unknown, unknown]> {
  checkAlike(record, other);
  const differences = new Map<string, [unknown, unknown]>();
  for (const property of propertiesNamed(record, properties)) {
    const name = isReference(property) ? property.property : property.name;
    const ours = valuesOf(record)[name];
    const theirs = valuesOf(other)[name];
    if (!isSame(property, ours, theirs)) differences.set(name, [ours, theirs]);
  }
  return Object.fromEntries(differences);
}

function isSame(property: Column | Reference, ours: unknown, theirs: unknown): boolean {
  if (ours == null || theirs == null) return ours == null && theirs == null;
  if (isReference(property)) return valuesEqual(ours, theirs);
  return valueToken(property, ours) === valueToken(property, theirs);
}
