import { RowgraftError } from '../../errors.js';
import { setDismissed } from '../../ledger/failures/dismissed-rows.js';
import type { FailureFilter } from '../../ledger/failures/failed-rows.js';
import { findingsOf, type Run } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { readPinned } from '../../run/pinned.js';
import { checkRowNumber, rowFilter } from '../failed-rows/failed-rows.js';
import { type Allowances, changeRun, newEpoch } from './control.js';

export interface DismissChoice extends Omit<FailureFilter, 'rows'>, Pick<Allowances, 'allowAbsent'> {
  /** Their numbers, or ranges of them with both ends included. */
  readonly rows?: readonly (number | { readonly from?: number; readonly to?: number })[];
  /** Makes dismissed rows failed rows again. */
  readonly restore?: boolean;
}

/** Counts failed rows as skipped. `isQueued` if that has left none, and so has set off `absent`. */
export async function dismissRows(
  runtime: Runtime,
  id: string,
  choice: DismissChoice,
): Promise<{ run: Run; notes: Message[]; isQueued: boolean }> {
  const { code, cause, file, rows, restore = false } = choice;
  // What is no number would otherwise pass for a range with no ends, which is every row.
  for (const row of rows ?? [])
    (typeof row === 'object' && row ? [row.from ?? 1, row.to ?? 1] : [row]).forEach(checkRowNumber);
  let [count, isQueued] = [0, false];
  const run = await changeRun(runtime, id, async (before, ledger) => {
    if (before.dry) throw new RowgraftError(`the run ${id} is a dry run, so its rows cannot be dismissed`);
    const pinned = await readPinned(ledger, id);
    const filter = rowFilter(pinned, { code, cause, file });
    const [after, last] = filter.within ?? [0, Number.MAX_SAFE_INTEGER];
    const filters = rows
      ? [
          { ...filter, rows: rows.filter((row) => typeof row === 'number') },
          ...rows.flatMap((range) => {
            if (typeof range === 'number') return [];
            const within = [Math.max(after, (range.from ?? 1) - 1), Math.min(last, range.to ?? last)] as const;
            return within[0] < within[1] ? { ...filter, within } : [];
          }),
        ]
      : [filter];
    count = 0;
    for (const some of filters) count += await setDismissed(ledger, id, some, !restore);
    if (count === 0) return undefined;

    const moved = restore ? -count : count;
    // The allowance is of rows that are still to fail.
    const limit = before.failure_limit === null ? null : before.failure_limit - moved;
    const counts = { failed: before.failed - moved, skipped: before.skipped + moved, failure_limit: limit };
    isQueued =
      before.state === 'completed' && counts.failed === 0 && pinned.absent.length > 0 && !findingsOf(before).left;
    if (!isQueued) return counts;
    return { ...counts, ...newEpoch({ ...before, ...counts }, pinned, choice) };
  });
  return {
    run,
    notes: count > 0 ? [] : [message(restore ? 'no-rows-to-restore' : 'no-rows-to-dismiss', {})],
    isQueued,
  };
}
