import { RowgraftError } from '../../errors.js';
import type { Input } from '../../input/source.js';
import type { FailureFilter } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { fixCells, insertRetrying, markRetrying } from '../../ledger/failures/retries.js';
import { insertEdits } from '../../ledger/failures/row-edits.js';
import type { Run } from '../../ledger/runs/runs.js';
import { takeWaiting } from '../../ledger/writes/waiting-rows.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { RunArguments } from '../../migrate/definition/migration.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { setSearchPath } from '../../postgres/sql.js';
import type { BuiltBatch } from '../../queues/payloads.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type Pinned, readPinned } from '../../run/pinned.js';
import { type Allowances, changeRun, checkOpen, newEpoch } from '../control/control.js';
import { rowFilter } from '../failed-rows/failed-rows.js';
import { repinned } from '../prepare/repin.js';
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

/** The settings that have done their work once the file is stored. */
const SPENT_SETTINGS = [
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

/** Checks a retry's options, and loads the migration that it is to have, if another. */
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
  return choice.migration === undefined
    ? choice.input && withOtherInput(await readPinned(ledger, id), choice.input)
    : loadReplacements(await readPinned(ledger, id), choice.migration, choice);
}

/** The failed rows that a retry is for, with their fixes. */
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

export const NO_SUCH_ROWS = message('no-rows-to-retry', {});

/** Sends failed rows through the queues again, ahead of any rows that the run has not yet come to. */
export async function retryRun(
  runtime: Runtime,
  id: string,
  choice: RetryChoice,
  check: (pinned: Pinned) => Promise<void>,
): Promise<{ run: Run; notes: Message[] }> {
  const loaded = await replacementsFor(runtime.ledger, id, choice);
  const notes: Message[] = [];
  const run = await changeRun(runtime, id, async (before, ledger) => {
    checkOpen(before, 'retried');
    // Reading a user's file and modules can leave the connection idle for a while.
    await ledger.query('set local idle_in_transaction_session_timeout = 0');
    let pinned = await readPinned(ledger, id);
    await setSearchPath(ledger.connection, pinned.searchPath);
    let [retried, isFixed] = [0, false];
    for await (const { filter, changed } of chosenRows(ledger, id, pinned, choice, notes)) {
      await fixCells(ledger, id, changed);
      await insertEdits(
        ledger,
        id,
        changed.map((row) => ({ ...row, epoch: before.epoch })),
      );
      retried += await markRetrying(ledger, id, filter);
      isFixed ||= changed.length > 0;
    }
    if (retried === 0 && before.state === 'completed') {
      notes.push(NO_SUCH_ROWS);
      return undefined;
    }

    if (loaded) await rebuildWaiting(ledger, id);
    if (loaded) notes.push(...spentSettings(pinned, loaded));
    if (loaded ?? isFixed) pinned = await repinned(ledger, before, pinned, loaded);
    const [target, waiting] = [pinned.files[0]!.diagram.tables[0]!, loaded ? 0 : before.waiting];
    await check(pinned);
    const failed = before.failed - retried;
    return { ...newEpoch({ ...before, failed }, pinned, choice), failed, cursor: 0, target, waiting };
  });
  return { run, notes };
}

export function spentSettings({ files }: Pinned, { migrations }: Replacements): Message[] {
  const spent = SPENT_SETTINGS.find((name) =>
    files.some(({ migration }, at) => String(migrations[at]!.migration.input[name]) !== String(migration.input[name])),
  );
  return spent ? [message('file-not-read-again', { setting: spent })] : [];
}

/** Waiting rows hold graphs that the old migration made. */
async function rebuildWaiting(ledger: Ledger, run: string): Promise<void> {
  for (let page = await takeWaiting(ledger, run, 500); page.length > 0; page = await takeWaiting(ledger, run, 500)) {
    const rows = page.flatMap(({ payload }) => (JSON.parse(payload) as BuiltBatch).rows);
    const retried = rows.map(([row, line, , cells]) => ({ row, line, cells: cells! }));
    await insertRetrying(ledger, run, retried);
  }
}
