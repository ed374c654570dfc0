// A row fails at its first fault, which keeps the usual path short. This file then looks at the row's other cells, so
// that the user can mend everything in one round.

import { type Fault, type Problem, problemOf } from '../../errors.js';
import type { StoredFailure } from '../../ledger/failures/failed-rows.js';
import { fileAt } from '../../run/pinned.js';
import type { RunTables } from '../../run/run-tables.js';
import { onTables } from '../../run/tables.js';
import { hasCode } from '../../run/user-modules.js';
import { cellFaults } from '../../writer/unsaved-rows.js';
import type { WriteContext } from '../../writer/write-context.js';
import type { RunContext } from '../context/run-context.js';
import { partialRows } from './partial-rows.js';

/** Returns the failures, each with what else is wrong with single cells of its row. */
export async function withOtherFaults(
  context: RunContext,
  tables: RunTables,
  writeContext: WriteContext,
  failures: readonly StoredFailure[],
): Promise<StoredFailure[]> {
  const { pinned } = context;
  const hasShims = ({ row }: { row: number }): boolean => hasCode(fileAt(pinned, row).code);
  // A malformed row's cells may be out of place, and version 1 did not note which cells go to a shim.
  const readable = failures.filter(
    (failure) => failure.code !== 'malformed' && (!hasShims(failure) || fileAt(pinned, failure.row).shimmed),
  );
  if (readable.length === 0) return [...failures];

  const { rows, cellFaultsByRow } = partialRows(context, tables, readable);
  // A shim may fill or change any value before the table's rules apply, so those rules say nothing about its rows.
  const unshimmed = rows.filter((row) => !hasShims(row));
  const ruleFaultsByRow = await onTables(writeContext.connection, pinned, tables.migration, () =>
    cellFaults({ ...writeContext, writePlan: tables.writePlan }, unshimmed),
  );
  return failures.map((failure) => {
    const found = [...(cellFaultsByRow.get(failure.row) ?? []), ...(ruleFaultsByRow.get(failure.row) ?? [])];
    return { ...failure, otherFaults: firstForEachOtherField(found, failure.field) };
  });
}

function firstForEachOtherField(faults: readonly Fault[], blamedField: string | null): Problem[] {
  const byField = new Map<string, Problem>();
  for (const other of faults) {
    const { field } = other;
    if (field !== null && field !== blamedField && !byField.has(field)) byField.set(field, problemOf(other));
  }
  return [...byField.values()];
}
