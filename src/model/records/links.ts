import { RowgraftError } from '../../errors.js';
import { declaredName, isA, ownersOf, type Reference } from '../types.js';
import { isRecord, membersOf, RecordState, referent, typeOf, valueIn, valuesOf } from './state.js';

export function memberSet(record: object, reference: Reference): Set<object> {
  return (RecordState.heldBy(record)[reference.index] ??= new Set()) as Set<object>;
}

export function checkAccepted(record: object, reference: Reference, other: unknown): asserts other is object {
  if (isRecord(other) && isA(typeOf(other), reference.accepts)) return;
  const [wanted, given] = [
    declaredName(reference.accepts),
    isRecord(other) ? declaredName(typeOf(other)) : typeof other,
  ];
  const hint = wanted === given ? ' of another model' : '';
  throw new RowgraftError(
    `${declaredName(typeOf(record))}.${reference.property} takes a ${wanted}, not a ${given}${hint}`,
  );
}

/** Joins two records on both sides. A single reference first lets go of what it held, and so does a former owner. */
export function link(record: object, reference: Reference, other: object): void {
  if (reference.many ? memberSet(record, reference).has(other) : referent(record, reference) === other) return;
  makeRoom(record, reference);
  makeRoom(other, reference.inverse);
  hold(record, reference, other);
  hold(other, reference.inverse, record);
}

/** `leaving` is what a single reference then holds: `null` for nothing, or `undefined` as if it had never been set. */
export function unlink(record: object, reference: Reference, other: object, leaving: null | undefined): void {
  release(record, reference, other, leaving);
  release(other, reference.inverse, record, leaving);
}

/** Sets a reference to a record, to nothing, or for a collection to some members. */
export function assign(record: object, reference: Reference, value: unknown): void {
  if (reference.many && value != null && typeof (value as Iterable<unknown>)[Symbol.iterator] !== 'function') {
    throw new RowgraftError(`${declaredName(typeOf(record))}.${reference.property} is a collection: give it a list`);
  }
  const wanted = new Set(value == null ? [] : reference.many ? (value as Iterable<unknown>) : [value]);
  for (const other of wanted) checkAccepted(record, reference, other);
  for (const other of membersOf(record, reference)) if (!wanted.has(other)) unlink(record, reference, other, null);
  for (const other of wanted) link(record, reference, other as object);
  if (wanted.size > 0 || reference.many) return;
  RecordState.heldBy(record)[reference.index] = value as null | undefined;
  if (value === null) forgetForeignKey(record, reference);
}

function makeRoom(record: object, reference: Reference): void {
  if (reference.many) return;
  for (const rival of reference.owner ? ownersOf(typeOf(record)) : [reference]) {
    const former = referent(record, rival);
    if (former) unlink(record, rival, former, null);
  }
}

function hold(record: object, reference: Reference, other: object): void {
  if (reference.many) memberSet(record, reference).add(other);
  else RecordState.heldBy(record)[reference.index] = other;
  const { columns = [], referencedColumns: targets = [] } = reference.foreignKey ?? {};
  const stale = columns.some((column, index) => valueIn(record, column) !== valueIn(other, targets[index]!));
  if (stale) forgetForeignKey(record, reference);
}

function release(record: object, reference: Reference, other: object, leaving: null | undefined): void {
  if (reference.many) memberSet(record, reference).delete(other);
  else if (referent(record, reference) === other) {
    RecordState.heldBy(record)[reference.index] = leaving;
    forgetForeignKey(record, reference);
  }
}

/** The reference now speaks for its columns, apart from those that it shares with another. */
function forgetForeignKey(record: object, reference: Reference): void {
  for (const column of reference.foreignKey?.columns ?? []) {
    if (valueIn(record, column) === undefined) continue;
    const shared = reference.from.references.some(
      (other) => other !== reference && other.foreignKey?.columns.includes(column),
    );
    if (!shared) delete valuesOf(record)[column.name];
  }
}
