import type { FlatNode } from '../../graph/flat/node.js';
import type { Text } from '../../postgres/sql.js';
import { finalText } from '../flush/flush.js';
import { recordOf } from './node-state.js';
import type { RecordValues } from './records.js';

const valuesAtTheTime = new WeakMap<FlatNode, RecordValues>();

/** Notes a record as its row leaves it, since a later row of the batch may change it again. */
export function rememberValues(node: FlatNode): void {
  const record = recordOf(node);
  if (record) valuesAtTheTime.set(node, record.values);
}

/** A saved node's record by column index, if the plan asked for whole records. Undefined if it was not needed. */
export function savedTexts(node: FlatNode): Text[] | undefined {
  const record = recordOf(node);
  const values = valuesAtTheTime.get(node);
  if (!record || !values) return undefined;
  return record.table.type.columns.map((column) => {
    const [value, returned] = [values[column.index], record.returned?.[column.index]];
    // What the database gave back includes the work of triggers, but belongs to the last row that set the column.
    const isLast = value === record.values[column.index];
    return (isLast && returned !== undefined ? returned : finalText(record.read(column, values))) ?? returned ?? null;
  });
}

export function wasCreated(node: FlatNode): boolean {
  const record = recordOf(node);
  return record !== undefined && record.stored === undefined;
}
