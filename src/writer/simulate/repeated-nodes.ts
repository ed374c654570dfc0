// A shortcut for the nodes that rows share, as when many rows name the same customer. A shared node need not be matched
// again while its record is as the node left it.

import { type FlatNode, linkedNode } from '../../graph/flat/node.js';
import type { SimulatedRecord } from '../state/records.js';
import type { Match } from './matching.js';
import type { SimulatedTables } from './tables.js';

let clock = 0;

/**
 * Remembers the result of applying a node, provided that one unique index decided the match. Under any other rule, a
 * later record could make the match ambiguous.
 */
export function noteApplied(
  node: FlatNode,
  record: SimulatedRecord,
  { matcher, triedKeys, blocked, newId }: Match,
): void {
  const triedOneKey = triedKeys > 0 && (triedKeys & (triedKeys - 1)) === 0;
  const dependsOnMore = blocked || newId !== undefined || node.shape.unkeyed === 'referrer';
  if (triedOneKey && !dependsOnMore && matcher?.key?.index && !matcher.predicate) {
    clock++;
    node.applied = { record, values: record.values, time: clock };
  } else {
    node.applied = undefined;
  }
}

/**
 * The node's record, if applying the node and its linked nodes again would change nothing. A linked node must have been
 * applied `before` the node that links to it, or else the link may be out of date.
 */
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
