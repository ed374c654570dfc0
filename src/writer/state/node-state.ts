import type { FlatNode } from '../../graph/flat/node.js';
import type { RecordValues, SimulatedRecord, StoredRecord } from './records.js';

// What the writer notes on a node while it works. A Map for each row would cost more than the matching.
declare module '../../graph/flat/node.js' {
  interface FlatNode {
    /** The number of the last prefetch that took it in. */
    prefetch?: number;
    /** The stored record that this prefetch found for it. */
    prefetched?: StoredRecord;
    /** The record that it stands for in the row in hand, or how far the search for that has come. */
    resolution?: SimulatedRecord | 'resolving' | 'unresolved';
    /** What an earlier row that shares it made of it. */
    applied?: AppliedNode;
  }
}

/** A node's record as applying the node left it. */
export interface AppliedNode {
  readonly record: SimulatedRecord;
  readonly values: RecordValues;
  readonly time: number;
}

export function recordOf({ resolution }: FlatNode): SimulatedRecord | undefined {
  return typeof resolution === 'object' ? resolution : undefined;
}
