// The dry run of a retry. The chosen rows are copied, with their fixes, into a dry run of their own, which is removed
// again afterwards. The run itself stays as it is.

import { refusal, RowgraftError } from '../../errors.js';
import { copyForRetrying, fixCells } from '../../ledger/failures/retries.js';
import type { Ledger } from '../../ledger/ledger.js';
import { deleteRun, newRunId, reasonOf, type Run } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { textIn } from '../../migrate/cells/source-row.js';
import { GaveWay } from '../../postgres/connection/giving-way.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import type { Connections } from '../../run/connections/connections.js';
import { fileAt, paramsOf, type Pinned, readPinned } from '../../run/pinned.js';
import { checkOpen, codeCheck } from '../control/control.js';
import type { FollowOptions } from '../control/follow.js';
import { inSingleAttempt } from '../dry-run/single-attempt.js';
import { recordOutcome, runStages } from '../dry-run/stages.js';
import { columnNames, fileOfRow } from '../failed-rows/failed-rows.js';
import { createRun, finishCreating } from '../prepare/create-run.js';
import { storedFiles } from '../prepare/pin-files.js';
import { prepareRun } from '../prepare/prepare-run.js';
import { type ChangedCell, type RowCounts, type RunSummary, statusOf, summaryOf } from '../status/summary.js';
import { shownWarnings } from '../status/warnings.js';
import type { FixedRow } from './fixes.js';
import type { Replacements } from './new-migration.js';
import { chosenRows, ineffectiveSettings, pinForRetry, replacementsFor, type RetryChoice } from './retry.js';

const MOST_CELLS = 10_000;

type DryRetryChoice = RetryChoice & FollowOptions & { readonly migrations?: string };

/** The dry run that holds the copies, and the cells that the fixes change. */
interface Copy {
  readonly run: Run;
  readonly pinned: Pinned;
  readonly cells: ChangedCell[];
  readonly cellCount: number;
}

export async function dryRetry(connections: Connections, run: Run, choice: DryRetryChoice): Promise<RunSummary> {
  checkOpen(run, 'retried');
  const { ledger, pool } = await connections.runtime();
  const replacements = await replacementsFor(ledger, run.id, choice);
  const pinned = await readPinned(ledger, run.id);
  const notes = replacements ? ineffectiveSettings(pinned, replacements) : [];
  const copyId = newRunId();
  try {
    const copy = await inTransaction(
      pool,
      (connection) => copyRows(ledger.on(connection), copyId, { run, pinned, replacements }, choice, notes),
      { idleLimitMs: 0 },
    );
    const ended = await tryCopy(connections, copy, choice, notes);
    checkCompleted(ended);

    const { saved, skipped, failed } = ended;
    const before = statusOf(run).rows;
    const rows = {
      ...before,
      saved: before.saved + saved,
      skipped: before.skipped + skipped,
      failed: before.failed - ended.read + failed,
    };
    notes.push(...whatIsNotShown(pinned, choice, rows, failed));
    return {
      ...(await summaryOf(ledger, ended)),
      run: run.id,
      state: run.state,
      journal: run.journalled,
      rows,
      files: undefined,
      ...shownWarnings(copy.pinned, notes),
      retry: { cells: copy.cells, cellCount: copy.cellCount, rows: { saved, skipped, failed } },
    };
  } finally {
    await deleteRun(ledger, copyId);
  }
}

/** Makes the dry run, with fixed copies of the rows that the retry would take. */
async function copyRows(
  ledger: Ledger,
  id: string,
  original: { readonly run: Run; readonly pinned: Pinned; readonly replacements?: Replacements },
  choice: DryRetryChoice,
  notes: Message[],
): Promise<Copy> {
  const { run } = original;
  await createRun(ledger, { ...run, id, dry: true, journalled: false }, paramsOf(original.pinned.files));
  const cells: ChangedCell[] = [];
  let cellCount = 0;
  let read = 0;
  for await (const { filter, changed } of chosenRows(ledger, run.id, original.pinned, choice, notes)) {
    read += await copyForRetrying(ledger, run.id, filter, id);
    await fixCells(ledger, id, changed);
    for (const cell of changed.flatMap((row) => changedCells(original.pinned, row))) {
      if (cellCount < MOST_CELLS) cells.push(cell);
      cellCount++;
    }
  }
  if (read === 0) notes.push(message('no-rows-to-retry', {}));

  const { input_cursor } = run;
  const forRetry = await pinForRetry(ledger, { id, input_cursor }, original.pinned, original.replacements);
  // Only the retried rows are tried: no `absent`, no extract, and none of the run's own warnings.
  const pinned = { ...forRetry, namedIds: {}, absent: [], extracts: false, warnings: [] };
  await codeCheck({ migrations: choice.migrations })(pinned);
  return { run: await finishCreating(ledger, id, pinned, { read, input_cursor }), pinned, cells, cellCount };
}

/**
 * Takes the copied rows through the stages, and returns their dry run once it has ended. Adds its warnings to `notes`.
 */
async function tryCopy(
  connections: Connections,
  { run, pinned }: Copy,
  { signal, migrations }: DryRetryChoice,
  notes: Message[],
): Promise<Run> {
  const failure = await inSingleAttempt(connections.pool, async (connection) => {
    const options = { searchPath: pinned.searchPath, loadsCode: false, isDry: true };
    const { files, dryWarnings } = await prepareRun(connection, storedFiles(pinned), options);
    notes.push(...dryWarnings);
    const catalogues = files.map(({ catalogue }) => catalogue);
    try {
      await runStages(connections, run, { connection, catalogues }, { signal, migrations });
      return undefined;
    } catch (error) {
      // Any other failure would also stop the real retry.
      if (error instanceof GaveWay) throw error;
      return { error };
    }
  });
  return recordOutcome(connections, run, failure, signal);
}

function changedCells(pinned: Pinned, { row, befores, cells }: FixedRow): ChangedCell[] {
  const names = columnNames(fileAt(pinned, row).reading.header, cells.length);
  return names.flatMap((field, place) => {
    const old = befores[place];
    return old === undefined ? [] : { row, ...fileOfRow(pinned, row), field, old, new: textIn(cells[place]) };
  });
}

function checkCompleted(copy: Run): void {
  if (copy.state === 'completed') return;
  const reason = reasonOf(copy);
  throw reason
    ? refusal('retry-would-stop', { reason })
    : new RowgraftError('the dry run was interrupted. Nothing has been changed.');
}

/** Warns of what the real retry would do besides. `rows` are the run's counts as they would be after it. */
function whatIsNotShown(pinned: Pinned, choice: RetryChoice, rows: RowCounts, failedAgain: number): Message[] {
  const { maxFailures = pinned.maxFailures } = choice;
  const notes: Message[] = [];
  if (maxFailures !== undefined && failedAgain > maxFailures)
    notes.push(message('retry-would-exceed-failures', { limit: maxFailures }));
  if (rows.pending > 0) notes.push(message('retry-would-continue', { count: rows.pending }));
  if (rows.failed === 0 && pinned.absent.length > 0) notes.push(message('retry-would-apply-absent', {}));
  return notes;
}
