import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import { RowgraftError } from '../../errors.js';
import { locateCode } from '../../input/migration/user-code.js';
import { moveInput } from '../../ledger/input/chunks.js';
import type { Ledger } from '../../ledger/ledger.js';
import {
  findRun,
  insertRun,
  isActive,
  lockRun,
  newRunId,
  type Run,
  runWithKey,
  updateRun,
} from '../../ledger/runs/runs.js';
import { removeUnconfirmed } from '../../ledger/input/unconfirmed.js';
import { deleteUploadOf } from '../../ledger/input/uploads.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { setSearchPath } from '../../postgres/sql.js';
import { listJudgedKeys } from '../../run/absent-lists.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Pinned, readPinned } from '../../run/pinned.js';
import { type Allowances, NoSuchRun } from '../control/control.js';
import { KEY_REUSED } from '../enqueue/enqueue.js';
import { checkCode, checkedPlans } from '../prepare/preflight.js';
import { repinned } from '../prepare/repin.js';

export interface ConfirmChoice extends Allowances {
  /** Calls the `extract` shims, which a dry run does not. */
  readonly extract?: boolean;
  /** A folder that holds the run's shims, if they are no longer where they were. */
  readonly migrations?: string;
}

/** Makes a real run of what a dry run has stored, once. It is checked afresh against the tables as they are now. */
export async function confirmRun(
  runtime: Runtime,
  id: string,
  choice: ConfirmChoice,
  check: (pinned: Pinned) => Promise<void>,
): Promise<{ run: Run; notes: Message[] }> {
  await removeUnconfirmed(runtime.ledger);
  return runtime.transaction(async (ledger) => {
    await ledger.query('set local idle_in_transaction_session_timeout = 0');
    const dry = await lockRun(ledger, id);
    if (!dry) throw new NoSuchRun(id);
    const earlier = dry.confirmed_as && (await findRun(ledger, dry.confirmed_as));
    if (earlier) return { run: earlier, notes: [message('already-confirmed', { run: id })] };
    checkConfirmable(dry);
    const pinned = await readPinned(ledger, id);
    await check(pinned);

    const { journal, idempotencyKey } = pinned.forConfirming!;
    const newRun = { ...dry, id: newRunId(), dry: false, journalled: journal, idempotencyKey };
    if (!(await insertRun(ledger, newRun)))
      return { run: (await runWithKey(ledger, idempotencyKey!))!, notes: [KEY_REUSED] };
    await moveInput(ledger, id, newRun.id);
    await deleteUploadOf(ledger, id);
    await updateRun(ledger, id, { confirm_by: null, confirmed_as: newRun.id });
    const real = await pinnedForReal(ledger, (await findRun(ledger, newRun.id))!, pinned, choice);
    const changes = { read: dry.read, failure_limit: real.maxFailures, pinned: JSON.stringify(real) };
    return { run: await updateRun(ledger, newRun.id, changes), notes: [] };
  });
}

function checkConfirmable(run: Run): void {
  const refuse = (problem: string): never => {
    throw new RowgraftError(`the run ${run.id} cannot be confirmed: ${problem}`);
  };
  if (!run.dry) refuse('it is no dry run');
  if (run.confirmed_as) refuse(`it was loaded as the run ${run.confirmed_as}`);
  if (isActive(run)) refuse('it has not ended');
  if (!run.confirm_by)
    refuse(
      `its input is no longer kept. That goes after ${UNCONFIRMED_HOURS} hours, or when it is cancelled or checked again. Load the file anew`,
    );
}

async function pinnedForReal(
  ledger: Ledger,
  run: Run,
  { forConfirming, ...pinned }: Pinned,
  choice: ConfirmChoice,
): Promise<Pinned> {
  const { maxFailures = pinned.maxFailures, allowAbsent = pinned.allowAbsent, extract = false } = choice;
  await setSearchPath(ledger.connection, pinned.searchPath);
  const { plans } = await checkedPlans(
    ledger.connection,
    pinned.files.map(({ name, migration, code, reading }, at) => ({
      name,
      reading,
      loaded: { migration, code, schema: forConfirming!.schemas[at] ?? undefined },
    })),
  );
  const code = pinned.files.map((file) => file.code);
  if (extract) await checkCode(plans, (await locateCode(code, choice.migrations, true)) ?? code, true);
  await listJudgedKeys(ledger.connection, ledger, run.id, pinned.absent, plans);
  // The dry run noted the ids that the file names under its temporary sequences.
  return repinned(ledger, run, { ...pinned, namedIds: {}, maxFailures, allowAbsent, extracts: extract });
}
