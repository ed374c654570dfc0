// Dismissing failed rows: they count as skipped from then on, but are kept, and can be restored.

import { RowgraftError } from '../../errors.js';
import { setDismissed } from '../../ledger/failures/dismissed-rows.js';
import type { FailureFilter, RowFilter } from '../../ledger/failures/failed-rows.js';
import { findingsOf } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Allowances, type Pinned, readPinned } from '../../run/pinned.js';
import { checkRowNumber, rowFilter } from '../failed-rows/failed-rows.js';
import type { RunWithNotes } from '../prepare/create-run.js';
import { changeRun, newEpoch } from './control.js';

export interface DismissChoice extends Omit<FailureFilter, 'rows'>, Pick<Allowances, 'allowAbsent'> {
  /** The numbers of the rows, or ranges of numbers with both ends included. */
  readonly rows?: readonly (number | { readonly from?: number; readonly to?: number })[];
  /** Makes dismissed rows failed rows again. */
  readonly restore?: boolean;
}

/**
 * `isQueued` says that no failed row is left, and that the run has therefore been queued again so that `absent` can
 * act.
 */
export async function dismissRows(
  runtime: Runtime,
  id: string,
  choice: DismissChoice,
): Promise<RunWithNotes & { isQueued: boolean }> {
  const { restore = false } = choice;
  // Anything that is no number would otherwise pass for a range with no ends, which is every row.
  for (const row of choice.rows ?? []) {
    const ends = typeof row === 'object' && row ? [row.from ?? 1, row.to ?? 1] : [row];
    ends.forEach(checkRowNumber);
  }
  let count = 0;
  let isQueued = false;
  const run = await changeRun(runtime, id, async (before, ledger) => {
    if (before.dry) throw new RowgraftError(`the run ${id} is a dry run, so its rows cannot be dismissed`);
    const pinned = await readPinned(ledger, id);
    for (const filter of filtersFor(pinned, choice)) count += await setDismissed(ledger, id, filter, !restore);
    if (count === 0) return undefined;

    const moved = restore ? -count : count;
    // The limit moves with the count, so that as many further rows may fail as before.
    const limit = before.failure_limit === null ? null : before.failure_limit - moved;
    const counts = { failed: before.failed - moved, skipped: before.skipped + moved, failure_limit: limit };
    const isAbsentPending = pinned.absent.length > 0 && !findingsOf(before).left;
    isQueued = before.state === 'completed' && counts.failed === 0 && isAbsentPending;
    return isQueued ? { ...counts, ...newEpoch({ ...before, ...counts }, pinned, choice) } : counts;
  });
  const notes = count > 0 ? [] : [message(restore ? 'no-rows-to-restore' : 'no-rows-to-dismiss', {})];
  return { run, notes, isQueued };
}

/** The ledger's filters for the chosen rows: one for the single numbers, and one for each range. */
function filtersFor(pinned: Pinned, { code, cause, file, rows }: DismissChoice): RowFilter[] {
  const filter = rowFilter(pinned, { code, cause, file });
  if (!rows) return [filter];
  const [fileAfter, fileLast] = filter.within ?? [0, Number.MAX_SAFE_INTEGER];
  const filters: RowFilter[] = [{ ...filter, rows: rows.filter((row) => typeof row === 'number') }];
  for (const range of rows.filter((row) => typeof row !== 'number')) {
    const after = Math.max(fileAfter, (range.from ?? 1) - 1);
    const last = Math.min(fileLast, range.to ?? fileLast);
    if (after < last) filters.push({ ...filter, within: [after, last] });
  }
  return filters;
}
