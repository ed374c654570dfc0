import type { DatabaseError } from 'pg';
import { RowError } from '../../errors.js';
import type { FlatGraph } from '../../graph/flat/node.js';
import { getOrAdd } from '../../maps.js';
import { refusal } from '../faults.js';
import type { TablePlan } from '../plan/write-plan.js';
import { PendingValue, SimulatedRecord } from '../state/records.js';
import type { Write } from './validation.js';

/** The values for which the database refuses a new record, whichever row comes to create it. */
export class RefusedValues {
  private readonly byTable = new Map<TablePlan, Map<string, DatabaseError>>();

  /** Returns whether that is news. */
  add(record: SimulatedRecord, error: DatabaseError): boolean {
    const errors = getOrAdd(this.byTable, record.table, () => new Map<string, DatabaseError>());
    return errors.size < errors.set(tokenOf(record), error).size;
  }

  /** Throws if a row has created such a record, for the one that would be written first. */
  check(graph: FlatGraph, writes: readonly Write[]): void {
    if (this.byTable.size === 0) return;
    for (const { record } of writes.toSorted((a, b) => a.record.table.rank - b.record.table.rank)) {
      const error = !record.stored && this.byTable.get(record.table)?.get(tokenOf(record));
      if (error) throw new RowError(refusal(error, graph));
    }
  }
}

/** All ids that are still to be generated count as one. */
function tokenOf({ values }: SimulatedRecord): string {
  return JSON.stringify(values.map((value) => (value instanceof PendingValue ? 1 : value === undefined ? 0 : value)));
}
