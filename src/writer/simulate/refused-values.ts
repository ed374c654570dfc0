// Remembers the new records that a trigger or a policy has refused, so that the next simulation fails their rows
// without asking the database again.

import type { DatabaseError } from 'pg';
import { RowError } from '../../errors.js';
import type { FlatGraph } from '../../graph/flat/node.js';
import { getOrAdd } from '../../maps.js';
import { databaseRefusal } from '../faults.js';
import type { TablePlan } from '../plan/table-plan.js';
import { PendingValue, type SimulatedRecord } from '../state/records.js';
import type { Write } from './validation.js';

/** The values for which the database refuses a new record, whichever row comes to create it. */
export class RefusedValues {
  private readonly byTable = new Map<TablePlan, Map<string, DatabaseError>>();

  /** Notes that a record was refused. Returns false if its values were already known to be refused. */
  add(record: SimulatedRecord, error: DatabaseError): boolean {
    const errors = getOrAdd(this.byTable, record.table, () => new Map<string, DatabaseError>());
    const token = tokenOf(record);
    const isNew = !errors.has(token);
    errors.set(token, error);
    return isNew;
  }

  /** Throws if a row has created a refused record. Of several, it reports the record that would be written first. */
  check(graph: FlatGraph, writes: readonly Write[]): void {
    if (this.byTable.size === 0) return;
    for (const { record } of writes.toSorted((a, b) => a.record.table.rank - b.record.table.rank)) {
      const error = !record.stored && this.byTable.get(record.table)?.get(tokenOf(record));
      if (error) throw new RowError(databaseRefusal(error, graph));
    }
  }
}

/** One text for a record's values. All the ids that are still to be generated count as the same value. */
function tokenOf({ values }: SimulatedRecord): string {
  const comparable = values.map((value) => {
    if (value instanceof PendingValue) return 1;
    return value === undefined ? 0 : value;
  });
  return JSON.stringify(comparable);
}
