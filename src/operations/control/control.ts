import { Refusal, refusal, RowgraftError } from '../../errors.js';
import { deleteInput } from '../../ledger/input/chunks.js';
import { deleteKeyLists } from '../../ledger/writes/key-lists.js';
import type { Ledger } from '../../ledger/ledger.js';
import { abandonRetrying } from '../../ledger/failures/retries.js';
import { isActive, lockRun, NO_REASON, NOW, type Run, type RunChanges, updateRun } from '../../ledger/runs/runs.js';
import { deleteAllWaiting } from '../../ledger/writes/waiting-rows.js';
import { message } from '../../messages/catalogue.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Pinned, readPinned } from '../../run/pinned.js';

export class NoSuchRun extends Refusal {
  constructor(id: string) {
    super(message('no-such-run', { run: id }));
  }
}

/** Changes a run under its lock, and so between two batches. */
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

function refuseAs({ id, state, dry }: Run, verb: string): never {
  if (dry && verb === 'resumed') throw refusal('dry-run-not-resumable', { run: id });
  throw new RowgraftError(
    `the run ${id} is ${dry && verb !== 'cancelled' ? 'a dry run' : state === 'undoing' ? 'being undone' : state}, so it cannot be ${verb}`,
  );
}

/** Refuses a run that can never write again. */
export function checkOpen(run: Run, verb: string): void {
  if (run.dry || ['cancelled', 'undoing', 'undone'].includes(run.state)) refuseAs(run, verb);
}

export function pauseRun(runtime: Runtime, id: string): Promise<Run> {
  return changeRun(runtime, id, (run) => {
    checkOpen(run, 'paused');
    return isActive(run) ? { state: 'paused' } : run.state === 'paused' ? undefined : refuseAs(run, 'paused');
  });
}

/** What has been saved stays. */
export function cancelRun(runtime: Runtime, id: string): Promise<Run> {
  return changeRun(runtime, id, async (run, ledger) => {
    if (run.state === 'cancelled') return undefined;
    if (['completed', 'undoing', 'undone'].includes(run.state)) refuseAs(run, 'cancelled');
    return { ...(await abandon(run, ledger)), state: 'cancelled' };
  });
}

/** Gives up the rows that have no outcome, which stay pending for good. */
export async function abandon({ id, failed }: Run, ledger: Ledger): Promise<RunChanges> {
  await deleteInput(ledger, id);
  await deleteAllWaiting(ledger, id);
  await deleteKeyLists(ledger, id);
  return {
    ...NO_REASON,
    ended_at: NOW,
    confirm_by: null,
    waiting: 0,
    failed: failed + (await abandonRetrying(ledger, id)),
  };
}

export interface Allowances {
  /** How many more rows may fail before the run stops. */
  readonly maxFailures?: number;
  /** Lets `absent` act, however many records it would change, and though a file has no rows. */
  readonly allowAbsent?: boolean;
}

/** Queues a run afresh. Its allowance of failures counts from here. */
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

export function resumeRun(
  runtime: Runtime,
  id: string,
  allowances: Allowances,
  check: (pinned: Pinned) => Promise<void>,
): Promise<Run> {
  return changeRun(runtime, id, async (run, ledger) => {
    checkOpen(run, 'resumed');
    if (run.state === 'completed') return undefined;
    const pinned = await readPinned(ledger, id);
    await check(pinned);
    return newEpoch(run, pinned, allowances);
  });
}
