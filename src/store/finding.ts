// Looks records up for a store. Each search is a small graph in `find` mode that goes through the writer, so a store
// matches records by the same rules as a run.

import { RowgraftError } from '../errors.js';
import { type NodeInput, unkeyedRuleFor } from '../graph/flat/assemble.js';
import type { FlatNode } from '../graph/flat/node.js';
import { canMatchOn } from '../model/key-equality.js';
import { referenceFilling } from '../model/records/keys.js';
import { checkValues } from '../model/records/lifecycle.js';
import { ownerReference } from '../model/records/ownership.js';
import { printRecord } from '../model/records/printing.js';
import { typeOf } from '../model/records/state.js';
import { type Column, isA, type Key } from '../model/types.js';
import type { StoredValues } from './fetched-values.js';
import { type Session, throwIfFailed } from './session.js';

/** The keys on which a record can be matched. If the primary key is among them, no other is used. */
function completeKeys(session: Session, record: object): Key[] {
  const isGiven = (column: Column): boolean =>
    session.value(record, column) != null || referenceFilling(record, column) !== undefined;
  const keys = typeOf(record).keys.filter((key) => canMatchOn(key, isGiven));
  return keys[0]?.primary ? [keys[0]] : keys;
}

export function hasPrimaryKey(session: Session, record: object): boolean {
  return completeKeys(session, record)[0]?.primary ?? false;
}

/** The sets of columns by which a record is looked for, in turn. */
function searchesFor(session: Session, record: object, byValues: boolean): Column[][] {
  const type = typeOf(record);
  const keys = completeKeys(session, record).map(({ columns, predicate }) => [
    ...columns,
    ...(predicate?.columns ?? []),
  ]);
  const isKeyless = unkeyedRuleFor(type, ownerReference(record)) === 'values';
  return keys.length === 0 && byValues && isKeyless ? [[...type.columns]] : keys;
}

/**
 * The inputs of a search by these columns: the record's own, and those of the records that its key refers to. Returns
 * undefined if any of them has nothing to search by.
 */
function inputsFor(session: Session, record: object, columns: readonly Column[]): Map<object, NodeInput> | undefined {
  const rules = { mode: 'find', unkeyed: 'values' } as const;
  const inputs = new Map([[record, session.nodeInput(record, rules, columns)]]);
  for (const { values, links } of inputs.values()) {
    if (values.size + links.size === 0) return undefined;
    for (const other of links.values()) {
      if (!other || inputs.has(other)) continue;
      const [search] = searchesFor(session, other, true);
      if (!search) return undefined;
      inputs.set(other, session.nodeInput(other, rules, search));
    }
  }
  return inputs;
}

/** Looks for records by their keys. Where `byValues` allows, a record of a keyless type is matched on its values. */
export async function findStored(
  session: Session,
  records: Iterable<object>,
  byValues: (record: object) => boolean,
): Promise<Map<object, StoredValues>> {
  const searches = [...records].flatMap((record) => {
    checkValues(record);
    return searchesFor(session, record, byValues(record)).flatMap((columns) => {
      const inputs = inputsFor(session, record, columns);
      if (!inputs) return [];
      const { nodes, graph } = session.assembler.assemble(inputs);
      return { record, node: nodes.get(record)!, graph };
    });
  });
  const outcomes = await session.write(searches.map(({ graph }) => graph));
  const found = new Map<object, StoredValues>();
  for (const [index, { record, node }] of searches.entries()) {
    const outcome = outcomes[index]!;
    const isNotFound = outcome.kind === 'failed' && outcome.fault.code === 'missing-reference';
    if (found.has(record) || isNotFound) continue;
    throwIfFailed(outcome);
    checkSubtype(session, record, node);
    found.set(record, session.storedValues(typeOf(record), node));
  }
  return found;
}

/**
 * Refuses a match that is stored as neither the record's type nor one of its subtypes. The writer makes this check only
 * for a type that has no subtypes.
 */
function checkSubtype(session: Session, record: object, node: FlatNode): void {
  const type = typeOf(record);
  if (!type.subtype) return;
  const name = session.storedValues(type.subtype.stored, node).get(type.subtype.discriminator.name);
  const stored = session.model.subtypes.find((subtype) => subtype.name === name);
  if (stored && !isA(stored, type)) throw new RowgraftError(`${printRecord(record)} is stored as a ${stored.name}`);
}
