// Retrying failed rows: applies any fixes to their cells, marks them as pending, and queues the run in a new epoch.

import { RowgraftError } from '../../errors.js';
import type { Input } from '../../input/source.js';
import type { FailureFilter } from '../../ledger/failures/failed-rows.js';
import { fixCells, insertRetrying, markRetrying } from '../../ledger/failures/retries.js';
import { insertEdits } from '../../ledger/failures/row-edits.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { takeWaiting } from '../../ledger/writes/waiting-rows.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { RunArguments } from '../../migrate/definition/migration.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import type { BuiltBatch } from '../../queues/payloads.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Allowances, fileByIndex, type Pinned, readPinned, targetTableOf } from '../../run/pinned.js';
import { changeRun, checkOpen, type CodeCheck, newEpoch } from '../control/control.js';
import { rowFilter } from '../failed-rows/failed-rows.js';
import type { RunWithNotes } from '../prepare/create-run.js';
import { repin, storedFiles } from '../prepare/pin-files.js';
import { prepareRun } from '../prepare/prepare-run.js';
import { fixesInFile } from './fixed-file.js';
import { type Fix, type FixedPage, fixedPages } from './fixes.js';
import { loadReplacements, type Replacements, withOtherInput } from './new-migration.js';
import { type Replacement, replacing } from './replacement.js';

export interface RetryChoice extends FailureFilter, Allowances {
  /** An edited copy of `failedCsv` or `failedXlsx`. Only its rows are retried. */
  readonly fixed?: Input;
  /** New values for some rows. Only these rows are retried. */
  readonly fixes?: Iterable<Fix> | AsyncIterable<Fix>;
  /** Changes one value in the rows that have it. Only those rows are retried. */
  readonly replace?: Replacement;
  /** Replaces the run's migration from now on. */
  readonly migration?: MigrationSource;
  /** For parameters that only the new migration has. The run's own stay as they are. */
  readonly params?: RunArguments['params'];
  /** For the columns that the new migration names. */
  readonly columns?: RunArguments['columns'];
  /** Settings for reading the cells from now on, such as `percent`. */
  readonly input?: RunArguments['input'];
}

/** The input settings that apply while the file is being stored. Changing them afterwards has no effect. */
const SETTINGS_OF_STORING = [
  'format',
  'encoding',
  'header',
  'delimiter',
  'quote',
  'escape',
  'sheet',
  'lines',
  'path',
  'fill',
] as const;

/** Checks a retry's options, and loads the migration that is to replace the run's, if there is one. */
export async function replacementsFor(
  ledger: Ledger,
  id: string,
  choice: RetryChoice,
): Promise<Replacements | undefined> {
  if ([choice.fixed, choice.fixes, choice.replace].filter((way) => way !== undefined).length > 1)
    throw new RowgraftError('give only one of fixed, fixes and replace');
  if (choice.migration === undefined && (choice.params ?? choice.columns))
    throw new RowgraftError(
      "a retry keeps the run's parameters and headings. Others can come only with a new migration",
    );
  if (choice.migration !== undefined) return loadReplacements(await readPinned(ledger, id), choice.migration, choice);
  return choice.input && withOtherInput(await readPinned(ledger, id), choice.input);
}

/** Gives the failed rows that a retry is for, a page at a time, with their fixes. Warnings are added to `notes`. */
export function chosenRows(
  ledger: Ledger,
  id: string,
  pinned: Pinned,
  choice: RetryChoice,
  notes: Message[],
): AsyncIterable<FixedPage> | FixedPage[] {
  const { fixed, replace, code, cause, rows, file } = choice;
  const filter = rowFilter(pinned, { code, cause, rows, file });
  const replacements = replace && replacing(ledger, id, pinned, filter, replace);
  const fixes = fixed === undefined ? (choice.fixes ?? replacements) : fixesInFile(fixed, id, pinned, notes);
  return fixes ? fixedPages(ledger, id, pinned, fixes, filter, notes) : [{ filter, changed: [] }];
}

/** Sends failed rows through the queues again, ahead of any rows that the run has not yet come to. */
export async function retryRun(
  runtime: Runtime,
  id: string,
  choice: RetryChoice,
  checkCode: CodeCheck,
): Promise<RunWithNotes> {
  const replacements = await replacementsFor(runtime.ledger, id, choice);
  const notes: Message[] = [];
  const run = await changeRun(runtime, id, async (before, ledger) => {
    checkOpen(before, 'retried');
    // Reading a user's file and modules can leave the transaction idle for a while.
    await ledger.query('set local idle_in_transaction_session_timeout = 0');
    let pinned = await readPinned(ledger, id);
    let retried = 0;
    let hasFixes = false;
    for await (const { filter, changed } of chosenRows(ledger, id, pinned, choice, notes)) {
      await fixCells(ledger, id, changed);
      await insertEdits(
        ledger,
        id,
        changed.map((row) => ({ ...row, epoch: before.epoch })),
      );
      retried += await markRetrying(ledger, id, filter);
      hasFixes ||= changed.length > 0;
    }
    if (retried === 0 && before.state === 'completed') {
      notes.push(message('no-rows-to-retry', {}));
      return undefined;
    }

    if (replacements) {
      await retryWaitingRows(ledger, id);
      notes.push(...ineffectiveSettings(pinned, replacements));
    }
    if (replacements || hasFixes) pinned = await pinForRetry(ledger, before, pinned, replacements);
    await checkCode(pinned);
    const failed = before.failed - retried;
    return {
      ...newEpoch({ ...before, failed }, pinned, choice),
      failed,
      // The retried rows lie anywhere in the file, so the cursor starts again.
      cursor: 0,
      target: targetTableOf(fileByIndex(pinned, 0)),
      waiting: replacements ? 0 : before.waiting,
    };
  });
  return { run, notes };
}

/** Prepares a run again for the rows that it is to retry, under its own migration or under `replacements`. */
export async function pinForRetry(
  ledger: Ledger,
  run: Pick<Run, 'id' | 'input_cursor'>,
  pinned: Pinned,
  replacements?: Replacements,
): Promise<Pinned> {
  const hasNewMigration = replacements !== undefined;
  const { files } = await prepareRun(ledger.connection, storedFiles(pinned, replacements?.migrations), {
    searchPath: pinned.searchPath,
    loadsCode: hasNewMigration,
    extracts: pinned.extracts,
  });
  const repinned = await repin(ledger, run, pinned, files, hasNewMigration);
  if (!replacements) return repinned;
  const { name = pinned.migrationName, givenColumns, givenInput, absent } = replacements;
  return { ...repinned, migrationName: name, givenColumns, givenInput, absent };
}

/**
 * Warns of the first setting that the new migration changes, but that cannot apply to rows which are already stored.
 */
export function ineffectiveSettings({ files }: Pinned, { migrations }: Replacements): Message[] {
  const setting = SETTINGS_OF_STORING.find((name) =>
    files.some(
      ({ migration }, index) => String(migrations[index]?.migration.input[name]) !== String(migration.input[name]),
    ),
  );
  return setting ? [message('file-not-read-again', { setting })] : [];
}

/**
 * Waiting rows hold graphs that the old migration made, so they are built again from their cells, as retried rows are.
 */
async function retryWaitingRows(ledger: Ledger, run: string): Promise<void> {
  for (;;) {
    const page = await takeWaiting(ledger, run, 500);
    if (page.length === 0) return;
    const built = page.flatMap(({ payload }) => (JSON.parse(payload) as BuiltBatch).rows);
    await insertRetrying(
      ledger,
      run,
      built.map(([row, line, _graph, cells]) => ({ row, line, cells: cells! })),
    );
  }
}
