// The order in which a flush writes its tables.

import type { KeyedReference, RecordType } from '../../model/types.js';

/** Whether a record can be written with the reference empty, to be set afterwards. */
export function canWait(reference: KeyedReference): boolean {
  return reference.foreignKey.columns.some((column) => column.nullable);
}

/**
 * Orders types so that each comes after the types that it refers to. A cycle is broken at references that can be set
 * afterwards. A cycle with no such reference stays in the order given, and is left to the database's deferred
 * constraints.
 */
export function writeOrder(types: readonly RecordType[], references: readonly KeyedReference[]): RecordType[] {
  const remaining = new Set(types);
  const order: RecordType[] = [];
  const unmetReferences = (type: RecordType): KeyedReference[] =>
    references.filter(({ from, to }) => from === type && to !== type && remaining.has(to));
  const reaches = (from: RecordType, to: RecordType): boolean => {
    const seen = new Set([from]);
    for (const type of seen) for (const reference of unmetReferences(type)) seen.add(reference.to);
    return seen.has(to);
  };

  while (remaining.size > 0) {
    const candidates = [...remaining];
    const inCycle = candidates.filter((type) => unmetReferences(type).every(({ to }) => reaches(to, type)));
    const next =
      candidates.find((type) => unmetReferences(type).length === 0) ??
      inCycle.find((type) => unmetReferences(type).every(canWait)) ??
      inCycle[0]!;
    order.push(next);
    remaining.delete(next);
  }
  return order;
}
