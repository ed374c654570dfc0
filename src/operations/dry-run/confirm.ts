// Confirming a dry run: makes a real run from the input and the migration that the dry run has stored.

import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import { RowgraftError } from '../../errors.js';
import { locateCode } from '../../input/migration/user-code.js';
import { moveInput } from '../../ledger/input/chunks.js';
import { removeUnconfirmed } from '../../ledger/input/unconfirmed.js';
import { deleteUploadOf } from '../../ledger/input/uploads.js';
import type { Ledger } from '../../ledger/ledger.js';
import { findRun, isActive, lockRun, newRunId, type Run, updateRun } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import { listJudgedKeys } from '../../run/absent-lists.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Allowances, type ForConfirming, paramsOf, type Pinned, readPinned } from '../../run/pinned.js';
import { type CodeCheck, NoSuchRun } from '../control/control.js';
import { createRun, finishCreating, type RunWithNotes } from '../prepare/create-run.js';
import { repin, storedFiles } from '../prepare/pin-files.js';
import { prepareRun } from '../prepare/prepare-run.js';

export interface ConfirmChoice extends Allowances {
  /** Calls the `extract` shims, which a dry run does not. */
  readonly extract?: boolean;
  /** A folder that holds the run's shims, if they are no longer where they were. */
  readonly migrations?: string;
}

/**
 * Makes the real run, unless an earlier call has. The migration is checked afresh, against the tables as they are now.
 */
export async function confirmRun(
  runtime: Runtime,
  dryId: string,
  choice: ConfirmChoice,
  checkCode: CodeCheck,
): Promise<RunWithNotes> {
  await removeUnconfirmed(runtime.ledger);
  return runtime.transaction(async (ledger) => {
    // Surveying the stored rows and loading shims can leave the transaction idle for a while.
    await ledger.query('set local idle_in_transaction_session_timeout = 0');
    const dry = await lockRun(ledger, dryId);
    if (!dry) throw new NoSuchRun(dryId);
    const confirmed = dry.confirmed_as && (await findRun(ledger, dry.confirmed_as));
    if (confirmed) return { run: confirmed, notes: [message('already-confirmed', { run: dryId })] };
    checkConfirmable(dry);
    const { forConfirming, ...pinned } = await readPinned(ledger, dryId);
    if (!forConfirming) throw new RowgraftError(`the run ${dryId} cannot be confirmed: it has kept no input`);
    await checkCode(pinned);

    const { journal, idempotencyKey, schemas } = forConfirming;
    const id = newRunId();
    const earlier = await createRun(
      ledger,
      { ...dry, id, dry: false, journalled: journal, idempotencyKey },
      pinned.paramsOfCall ?? paramsOf(pinned.files),
    );
    if (earlier) return earlier;
    await moveInput(ledger, dryId, id);
    await deleteUploadOf(ledger, dryId);
    await updateRun(ledger, dryId, { confirm_by: null, confirmed_as: id });

    const real = await pinRealRun(ledger, id, pinned, schemas, choice);
    return {
      run: await finishCreating(ledger, id, real, { read: dry.read, failure_limit: real.maxFailures }),
      notes: [],
    };
  });
}

function checkConfirmable(run: Run): void {
  const refuse = (problem: string): never => {
    throw new RowgraftError(`the run ${run.id} cannot be confirmed: ${problem}`);
  };
  if (!run.dry) refuse('it is no dry run');
  if (run.confirmed_as) refuse(`it was loaded as the run ${run.confirmed_as}`);
  if (isActive(run)) refuse('it has not ended');
  if (!run.confirm_by) {
    refuse(
      `its input is no longer kept. That goes after ${UNCONFIRMED_HOURS} hours, or when it is cancelled or checked again. Load the file anew`,
    );
  }
}

/** Prepares the real run, and makes its pinned part from the dry run's. */
async function pinRealRun(
  ledger: Ledger,
  id: string,
  pinned: Pinned,
  schemas: ForConfirming['schemas'],
  choice: ConfirmChoice,
): Promise<Pinned> {
  const { maxFailures = pinned.maxFailures, allowAbsent = pinned.allowAbsent, extract = false } = choice;
  // The modules are loaded again only to see that they have an `extract` hook.
  const code = extract
    ? await locateCode(
        pinned.files.map((file) => file.code),
        choice.migrations,
        true,
      )
    : undefined;
  const migrations = pinned.files.map((file, index) => ({
    migration: file.migration,
    code: code?.[index] ?? file.code,
    schema: schemas[index] ?? undefined,
  }));
  const { files } = await prepareRun(ledger.connection, storedFiles(pinned, migrations), {
    searchPath: pinned.searchPath,
    loadsCode: extract,
    extracts: extract,
  });
  await listJudgedKeys(
    ledger.connection,
    ledger,
    id,
    pinned.absent,
    files.map(({ plan }) => plan),
  );
  // The dry run noted the ids that the rows name under its temporary sequences, so they are found again.
  const changed = { ...pinned, namedIds: {}, maxFailures, allowAbsent, extracts: extract };
  return repin(ledger, { id, input_cursor: 0 }, changed, files, false);
}
