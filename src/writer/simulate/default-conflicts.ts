// Finds where a matched record contradicts a default that looks like a tenant's id. A default does not limit which
// records are matched, so the row may have matched another tenant's record, and the run warns of that.

import { RowError } from '../../errors.js';
import { type FlatNode, keyText } from '../../graph/flat/node.js';
import type { Column } from '../../model/types.js';
import { mayNameTenant } from '../plan/columns.js';
import type { ShapePlan } from '../plan/write-plan.js';
import { type RecordValue, sameValue, type SimulatedRecord } from '../state/records.js';
import { incomingValues } from './incoming.js';
import { Match } from './matching.js';
import type { SimulatedTables } from './tables.js';

const NONE: readonly Column[] = [];

/** The columns that could name a tenant, and in which a matched record differs from the node's default. */
export function contradictedColumns(
  tables: SimulatedTables,
  node: FlatNode,
  { tenantColumns }: ShapePlan,
  record: SimulatedRecord,
): readonly Column[] {
  let contradicted = NONE;
  for (const column of tenantColumns) {
    const given = node.values[node.shape.columns.indexOf(column)];
    const text = typeof given === 'string' ? undefined : (keyText(given) ?? column.initial);
    if (text !== undefined && differs(record, column, text)) contradicted = [...contradicted, column];
  }
  for (let position = 0; position < node.links.length; position++) {
    const link = node.links[position];
    if (!link || !('fill' in link) || !record.stored) continue;
    const { columns, referencedColumns } = node.shape.links[position]!.foreignKey;
    const column = columns.at(-1)!;
    if (!mayNameTenant(node.shape.type, column)) continue;
    const defaultValue = recordFor(tables, link.fill)?.read(referencedColumns.at(-1)!);
    if (differs(record, column, defaultValue)) contradicted = [...contradicted, column];
  }
  return contradicted;
}

function differs(record: SimulatedRecord, column: Column, value: RecordValue | undefined): boolean {
  return record.read(column) !== null && !sameValue(column, record.read(column), value);
}

/** Finds the record that a default link stands for, without creating it. */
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
