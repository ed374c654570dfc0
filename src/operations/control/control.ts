// Pausing, resuming and cancelling a run. Each takes the run's lock, and so happens between two batches.

import { Refusal, refusal, RowgraftError } from '../../errors.js';
import { locateCode, modulePaths } from '../../input/migration/user-code.js';
import { abandonRetrying } from '../../ledger/failures/retries.js';
import { deleteInput } from '../../ledger/input/chunks.js';
import type { Ledger } from '../../ledger/ledger.js';
import { isActive, lockRun, NO_REASON, NOW, type Run, type RunChanges, updateRun } from '../../ledger/runs/runs.js';
import { deleteKeyLists } from '../../ledger/writes/key-lists.js';
import { deleteAllWaiting } from '../../ledger/writes/waiting-rows.js';
import { message } from '../../messages/catalogue.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Allowances, type Pinned, readPinned } from '../../run/pinned.js';

export class NoSuchRun extends Refusal {
  constructor(id: string) {
    super(message('no-such-run', { run: id }));
  }
}

/** Locks a run, and commits the changes that `change` returns. Returns the run as it then is. */
export async function changeRun(
  runtime: Runtime,
  id: string,
  change: (run: Run, ledger: Ledger) => Promise<RunChanges | undefined> | RunChanges | undefined,
): Promise<Run> {
  const changed = await runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, id);
    if (!run) throw new NoSuchRun(id);
    const changes = await change(run, ledger);
    return changes ? updateRun(ledger, id, changes) : run;
  });
  runtime.watcher.forget(id);
  return changed;
}

type Action = 'paused' | 'resumed' | 'retried' | 'cancelled';

function wrongState({ id, state }: Run, action: Action): RowgraftError {
  return new RowgraftError(
    `the run ${id} is ${state === 'undoing' ? 'being undone' : state}, so it cannot be ${action}`,
  );
}

/** Refuses an action on a run that can never write again. */
export function checkOpen(run: Run, action: Action): void {
  if (run.dry && action === 'resumed') throw refusal('dry-run-not-resumable', { run: run.id });
  if (run.dry) throw new RowgraftError(`the run ${run.id} is a dry run, so it cannot be ${action}`);
  if (['cancelled', 'undoing', 'undone'].includes(run.state)) throw wrongState(run, action);
}

export function pauseRun(runtime: Runtime, id: string): Promise<Run> {
  return changeRun(runtime, id, (run) => {
    checkOpen(run, 'paused');
    if (run.state === 'paused') return undefined;
    if (!isActive(run)) throw wrongState(run, 'paused');
    return { state: 'paused' };
  });
}

/** Ends a run for good. What it has saved stays. */
export function cancelRun(runtime: Runtime, id: string): Promise<Run> {
  return changeRun(runtime, id, async (run, ledger) => {
    if (run.state === 'cancelled') return undefined;
    if (['completed', 'undoing', 'undone'].includes(run.state)) throw wrongState(run, 'cancelled');
    return { ...(await abandon(run, ledger)), state: 'cancelled' };
  });
}

/**
 * Gives up the rows that have no outcome, which stay pending for good. Rows that were being retried are failed again.
 */
export async function abandon({ id, failed }: Run, ledger: Ledger): Promise<RunChanges> {
  await deleteInput(ledger, id);
  await deleteAllWaiting(ledger, id);
  await deleteKeyLists(ledger, id);
  const retrying = await abandonRetrying(ledger, id);
  return { ...NO_REASON, ended_at: NOW, confirm_by: null, waiting: 0, failed: failed + retrying };
}

/** The changes that queue a run afresh. Its allowance of failures counts from the rows that have failed so far. */
export function newEpoch(
  { epoch, failed }: Pick<Run, 'epoch' | 'failed'>,
  pinned: Pinned,
  { maxFailures = pinned.maxFailures, allowAbsent }: Allowances,
): RunChanges {
  return {
    state: 'queued',
    ...NO_REASON,
    ended_at: null,
    epoch: epoch + 1,
    failure_limit: maxFailures === undefined ? null : failed + maxFailures,
    pinned: JSON.stringify({ ...pinned, maxFailures, allowAbsent: allowAbsent || pinned.allowAbsent }),
  };
}

export function resumeRun(runtime: Runtime, id: string, allowances: Allowances, checkCode: CodeCheck): Promise<Run> {
  return changeRun(runtime, id, async (run, ledger) => {
    checkOpen(run, 'resumed');
    if (run.state === 'completed') return undefined;
    const pinned = await readPinned(ledger, id);
    await checkCode(pinned);
    return newEpoch(run, pinned, allowances);
  });
}

/** Refuses a run whose modules the caller needs and does not have. It is called before the run is changed. */
export type CodeCheck = (pinned: Pinned) => Promise<void>;

/**
 * A call that does the work itself must have the very modules of the run. One that detaches leaves that to the workers.
 */
export function codeCheck({
  detach,
  migrations,
}: {
  readonly detach?: boolean;
  readonly migrations?: string;
}): CodeCheck {
  return async ({ files }) => {
    if (detach) return;
    const code = files.map((file) => file.code);
    const found = await locateCode(code, migrations, true);
    if (!found) throw refusal('shims-changed', { files: modulePaths(code) });
  };
}
