// Tells callers what a row has saved, once the flush is over. The store and a run's extracts read records back in this
// way.

import type { FlatNode } from '../../graph/flat/node.js';
import type { Text } from '../../postgres/sql.js';
import { recordOf } from './node-state.js';
import { finalText, type RecordValues } from './records.js';

const valuesAfterRow = new WeakMap<FlatNode, RecordValues>();

/** Remembers a node's record as its row leaves it, since a later row of the batch may change the record again. */
export function rememberValues(node: FlatNode): void {
  const record = recordOf(node);
  if (record) valuesAfterRow.set(node, record.values);
}

/**
 * The texts of a saved node's record, by column index. Undefined unless the plan asked for whole records and the row
 * needed the node.
 */
export function savedTexts(node: FlatNode): Text[] | undefined {
  const record = recordOf(node);
  const values = valuesAfterRow.get(node);
  if (!record || !values) return undefined;
  return record.table.type.columns.map((column) => {
    const returned = record.returned?.[column.index];
    // What the database gave back includes the work of triggers, but belongs to the last row that set the column.
    const isLastValue = values[column.index] === record.values[column.index];
    if (isLastValue && returned !== undefined) return returned;
    return finalText(record.read(column, values)) ?? returned ?? null;
  });
}

export function wasCreated(node: FlatNode): boolean {
  const record = recordOf(node);
  return record !== undefined && record.stored === undefined;
}
