// The notes that the writer keeps on a node while it works. They are fields of the node itself, because a Map for each
// row would cost more than the matching.

import type { FlatNode } from '../../graph/flat/node.js';
import type { RecordValues, SimulatedRecord, StoredRecord } from './records.js';

declare module '../../graph/flat/node.js' {
  interface FlatNode {
    /** The number of the last prefetch that included this node. */
    prefetch?: number;
    /** The stored record that the last prefetch found for this node. */
    prefetched?: StoredRecord;
    /** The node's record in the row that is being applied, or how far the search for that record has come. */
    resolution?: SimulatedRecord | 'resolving' | 'unresolved';
    /** The result of applying this node for an earlier row. Rows that repeat a record share its node. */
    applied?: AppliedNode;
  }
}

/** A node's record as applying the node left it. */
export interface AppliedNode {
  readonly record: SimulatedRecord;
  readonly values: RecordValues;
  /** Orders the applications of nodes: a later application has a higher number. */
  readonly time: number;
}

/** The record to which the latest simulation resolved a node, if any. */
export function recordOf({ resolution }: FlatNode): SimulatedRecord | undefined {
  return typeof resolution === 'object' ? resolution : undefined;
}
