import { RowError } from '../../errors.js';
import { type FlatNode, keyText } from '../../graph/flat/node.js';
import type { Column } from '../../model/types.js';
import { mayNameTenant } from '../plan/columns.js';
import type { ShapePlan } from '../plan/write-plan.js';
import { incomingValues } from './incoming.js';
import { Match } from './matching.js';
import { type RecordValue, sameValue, type SimulatedRecord } from '../state/records.js';
import type { SimulatedTables } from './tables.js';

const NONE: readonly Column[] = [];

/** The columns that could name a tenant, and in which a matched record differs from the node's default. */
export function contradictedColumns(
  tables: SimulatedTables,
  node: FlatNode,
  { tenantColumns }: ShapePlan,
  record: SimulatedRecord,
): readonly Column[] {
  let found = NONE;
  for (const column of tenantColumns) {
    const given = node.values[node.shape.columns.indexOf(column)];
    const text = typeof given === 'string' ? undefined : (keyText(given) ?? column.initial);
    if (text !== undefined && differs(record, column, text)) found = [...found, column];
  }
  for (let position = 0; position < node.links.length; position++) {
    const link = node.links[position];
    if (!link || !('fill' in link) || !record.stored) continue;
    const { columns, referencedColumns: targets } = node.shape.links[position]!.foreignKey;
    const column = columns.at(-1)!;
    if (
      mayNameTenant(node.shape.type, column) &&
      differs(record, column, recordFor(tables, link.fill)?.read(targets.at(-1)!))
    )
      found = [...found, column];
  }
  return found;
}

function differs(record: SimulatedRecord, column: Column, value: RecordValue | undefined): boolean {
  return record.read(column) !== null && !sameValue(column, record.read(column), value);
}

/** The record that a default stands for, without creating it. */
function recordFor(tables: SimulatedTables, node: FlatNode): SimulatedRecord | undefined {
  try {
    const match = new Match(tables, node, tables.writePlan.planOf(node.shape).table, incomingValues(node));
    match.onKeys();
    if (!match.matcher) match.onValues();
    return match.record;
  } catch (error) {
    if (error instanceof RowError) return undefined;
    throw error;
  }
}
