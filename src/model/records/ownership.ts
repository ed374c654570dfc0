// Ownership among records in memory. A dependent belongs to one owner, and is saved and deleted with that owner.

import { RowgraftError } from '../../errors.js';
import { declaredName, isA, leadsToDependents, ownersOf, type Reference } from '../types.js';
import { assign } from './links.js';
import { membersOf, referencedRecord, typeOf } from './state.js';

/** The owner reference that is set on a record, if any. */
export function ownerReference(record: object): Reference | undefined {
  return ownersOf(typeOf(record)).find((reference) => referencedRecord(record, reference));
}

/** Whether records of this record's type have an owner. */
export function isDependent(record: object): boolean {
  return ownersOf(typeOf(record)).length > 0;
}

export function ownerOf(record: object): object | undefined {
  const reference = ownerReference(record);
  return reference && referencedRecord(record, reference)!;
}

/** The name of the property that leads to the record's present owner. */
export function ownerPropertyOf(record: object): string | undefined {
  return ownerReference(record)?.property;
}

/** Gives a dependent an owner, through the first owner reference that accepts the owner's type. `null` removes it. */
export function setOwner(record: object, owner: object | null): void {
  const type = typeOf(record);
  const reference = owner ? ownersOf(type).find(({ accepts }) => isA(typeOf(owner), accepts)) : ownerReference(record);
  if (reference) assign(record, reference, owner);
  else if (owner) throw new RowgraftError(`a ${declaredName(typeOf(owner))} cannot own a ${declaredName(type)}`);
}

/** The record's owner, the owner's owner, and so on. */
export function* ownersAbove(record: object): Generator<object> {
  const seen = new Set([record]);
  for (let owner = ownerOf(record); owner && !seen.has(owner); owner = ownerOf(owner)) {
    seen.add(owner);
    yield owner;
  }
}

export function hasAncestor(record: object, other: object): boolean {
  for (const owner of ownersAbove(record)) if (owner === other) return true;
  return false;
}

export function directDependents(record: object, references = typeOf(record).references): object[] {
  return references.filter(leadsToDependents).flatMap((reference) => membersOf(record, reference));
}

/** The record and its dependents at any depth, each after its owner. */
export function withDependents(record: object): Set<object> {
  const found = new Set([record]);
  for (const owner of found) for (const dependent of directDependents(owner)) found.add(dependent);
  return found;
}
