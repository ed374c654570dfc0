import { type FlatNode, linkedNode } from '../../graph/flat/node.js';
import type { Match } from './matching.js';
import type { SimulatedRecord } from '../state/records.js';
import type { SimulatedTables } from './tables.js';

// Rows share the nodes that they repeat. Such a node need not be matched again while its record is as it left it.

let clock = 0;

/** Only where one unique index decides the match: under any other rule, a later record could make it ambiguous. */
export function noteApplied(
  node: FlatNode,
  record: SimulatedRecord,
  { matcher, triedKeys, blocked, newId }: Match,
): void {
  const isOneKey =
    triedKeys > 0 &&
    (triedKeys & (triedKeys - 1)) === 0 &&
    !blocked &&
    newId === undefined &&
    node.shape.unkeyed !== 'referrer';
  node.applied =
    isOneKey && matcher!.key?.index && !matcher!.predicate
      ? { record, values: record.values, time: ++clock }
      : undefined;
}

/** The node's record, if applying the node and those that it links to once more would change nothing. */
export function unchangedRecord(
  node: FlatNode,
  tables: SimulatedTables,
  before = Infinity,
): SimulatedRecord | undefined {
  const applied = node.applied;
  if (!applied) return undefined;
  const { record, values, time } = applied;
  if (time >= before || record.tables !== tables || !record.alive || record.values !== values) return undefined;
  for (const link of node.links) if (link && !unchangedRecord(linkedNode(link)!, tables, time)) return undefined;
  return record;
}
