import { type Problem, problemOf } from '../../errors.js';
import type { StoredFailure } from '../../ledger/failures/failed-rows.js';
import { fileAt } from '../../run/pinned.js';
import type { RunTables } from '../../run/run-tables.js';
import { onTables } from '../../run/tables.js';
import { cellFaults } from '../../writer/unsaved-rows.js';
import type { WriteContext } from '../../writer/write-context.js';
import { hasCode } from '../builders/builder.js';
import type { RunContext } from '../context/run-context.js';
import { partialRows } from './partial-rows.js';

/** A row fails at its first fault. This looks at its other cells, so that one round of fixes is enough. */
export async function withOtherFaults(
  context: RunContext,
  tables: RunTables,
  target: WriteContext,
  failures: readonly StoredFailure[],
): Promise<StoredFailure[]> {
  const { pinned } = context;
  const hasShims = ({ row }: { row: number }): boolean => hasCode(fileAt(pinned, row).code);
  // A malformed row's cells may be out of place, and version 1 did not note which cells go to a shim.
  const readable = failures.filter(
    (one) => one.code !== 'malformed' && (!hasShims(one) || fileAt(pinned, one.row).shimmed),
  );
  if (readable.length === 0) return [...failures];
  const { rows, faults } = partialRows(context, tables, readable);
  // A shim may fill or change any value before the table's rules apply.
  const judged = await onTables(target.connection, pinned, tables.migration, () =>
    cellFaults(
      { ...target, writePlan: tables.writePlan },
      rows.filter((row) => !hasShims(row)),
    ),
  );
  const found = new Map(readable.map(({ row }, at) => [row, [...faults[at]!, ...(judged.get(row) ?? [])]]));
  return failures.map((failure) => {
    const byField = new Map<string, Problem>();
    for (const other of found.get(failure.row) ?? []) {
      const { field } = other;
      if (field !== null && field !== failure.field && !byField.has(field)) byField.set(field, problemOf(other));
    }
    return { ...failure, otherFaults: [...byField.values()] };
  });
}
