// Links and unlinks records in memory. Every change to a reference goes through here, which keeps a reference, its
// inverse and the columns of its foreign key in agreement.

import { RowgraftError } from '../../errors.js';
import { declaredName, isA, ownersOf, type Reference, referencedColumnOf } from '../types.js';
import { isRecord, membersOf, RecordState, referencedRecord, typeOf, valueIn, valuesOf } from './state.js';

/** The set in which a record holds the members of a collection. The set is made when it is first needed. */
export function memberSet(record: object, reference: Reference): Set<object> {
  const held = RecordState.heldBy(record);
  held[reference.index] ??= new Set();
  return held[reference.index] as Set<object>;
}

export function checkAccepted(record: object, reference: Reference, other: unknown): asserts other is object {
  if (isRecord(other) && isA(typeOf(other), reference.accepts)) return;
  const wanted = declaredName(reference.accepts);
  const given = isRecord(other) ? declaredName(typeOf(other)) : typeof other;
  const hint = wanted === given ? ' of another model' : '';
  throw new RowgraftError(
    `${declaredName(typeOf(record))}.${reference.property} takes a ${wanted}, not a ${given}${hint}`,
  );
}

/**
 * Links two records on both sides. A single reference first drops its former record, and a dependent its former owner.
 */
export function link(record: object, reference: Reference, other: object): void {
  const isLinked = reference.many
    ? memberSet(record, reference).has(other)
    : referencedRecord(record, reference) === other;
  if (isLinked) return;
  makeRoom(record, reference);
  makeRoom(other, reference.inverse);
  hold(record, reference, other);
  hold(other, reference.inverse, record);
}

/**
 * Unlinks two records on both sides. `leaving` is what a single reference then holds: `null` for nothing, or
 * `undefined` as if it had never been set.
 */
export function unlink(record: object, reference: Reference, other: object, leaving: null | undefined): void {
  release(record, reference, other, leaving);
  release(other, reference.inverse, record, leaving);
}

/** Sets a reference to a record, to nothing, or for a collection to some members. */
export function assign(record: object, reference: Reference, value: unknown): void {
  if (reference.many && value != null && typeof (value as Iterable<unknown>)[Symbol.iterator] !== 'function') {
    throw new RowgraftError(`${declaredName(typeOf(record))}.${reference.property} is a collection: give it a list`);
  }
  const given = reference.many ? (value as Iterable<unknown>) : [value];
  const wanted = new Set(value == null ? [] : given);
  for (const other of wanted) checkAccepted(record, reference, other);
  for (const other of membersOf(record, reference)) if (!wanted.has(other)) unlink(record, reference, other, null);
  for (const other of wanted) link(record, reference, other as object);
  if (wanted.size > 0 || reference.many) return;
  RecordState.heldBy(record)[reference.index] = value as null | undefined;
  if (value === null) forgetForeignKey(record, reference);
}

/**
 * Empties a single reference. If it leads to an owner, every owner reference is emptied: a record has one owner.
 */
function makeRoom(record: object, reference: Reference): void {
  if (reference.many) return;
  for (const rival of reference.owner ? ownersOf(typeOf(record)) : [reference]) {
    const former = referencedRecord(record, rival);
    if (former) unlink(record, rival, former, null);
  }
}

/** Sets one side of a link. The foreign key's values are kept only if they agree with the linked record. */
function hold(record: object, reference: Reference, other: object): void {
  if (reference.many) memberSet(record, reference).add(other);
  else RecordState.heldBy(record)[reference.index] = other;
  const { foreignKey } = reference;
  const isStale = foreignKey?.columns.some(
    (column) => valueIn(record, column) !== valueIn(other, referencedColumnOf(foreignKey, column)),
  );
  if (isStale) forgetForeignKey(record, reference);
}

/** Clears one side of a link. */
function release(record: object, reference: Reference, other: object, leaving: null | undefined): void {
  if (reference.many) {
    memberSet(record, reference).delete(other);
  } else if (referencedRecord(record, reference) === other) {
    RecordState.heldBy(record)[reference.index] = leaving;
    forgetForeignKey(record, reference);
  }
}

/**
 * Removes the values of a reference's foreign key, so that they cannot contradict the reference. A column that another
 * reference shares keeps its value.
 */
function forgetForeignKey(record: object, reference: Reference): void {
  for (const column of reference.foreignKey?.columns ?? []) {
    if (valueIn(record, column) === undefined) continue;
    const shared = reference.from.references.some(
      (other) => other !== reference && other.foreignKey?.columns.includes(column),
    );
    if (!shared) delete valuesOf(record)[column.name];
  }
}
