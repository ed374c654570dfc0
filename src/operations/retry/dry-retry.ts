import { refusal, RowgraftError } from '../../errors.js';
import { hasCode } from '../../jobs/builders/builder.js';
import type { Ledger } from '../../ledger/ledger.js';
import { copyForRetrying, fixCells } from '../../ledger/failures/retries.js';
import { deleteRun, findRun, insertRun, newRunId, type Run, updateRun } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import { textIn } from '../../migrate/cells/source-row.js';
import type { TypeSpec } from '../../model/spec.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import { type Connection, setSearchPath } from '../../postgres/sql.js';
import type { Connections } from '../../run/connections/runtime.js';
import { fileAt, type Pinned, readPinned } from '../../run/pinned.js';
import { checkOpen } from '../control/control.js';
import type { FollowOptions } from '../control/follow.js';
import { runRolledBack } from '../dry-run/dry-run.js';
import { columnNames, fileOfRow } from '../failed-rows/failed-rows.js';
import { checkedPlans, dryCatalogues } from '../prepare/preflight.js';
import { repinned } from '../prepare/repin.js';
import { type ChangedCell, type RunSummary, statusOf, summaryOf } from '../status/summary.js';
import { shownWarnings } from '../status/warnings.js';
import { chosenRows, NO_SUCH_ROWS, replacementsFor, type RetryChoice, spentSettings } from './retry.js';

const MOST_CELLS = 10_000;

/** Tries a retry on copies of the rows, in a dry run that is then removed. The run itself stays as it is. */
export async function dryRetry(
  connections: Connections,
  run: Run,
  choice: RetryChoice & FollowOptions & { readonly migrations?: string },
  check: (pinned: Pinned) => Promise<void>,
): Promise<RunSummary> {
  checkOpen(run, 'retried');
  const { ledger, pool } = await connections.runtime();
  const loaded = await replacementsFor(ledger, run.id, choice);
  const own = await readPinned(ledger, run.id);
  const [id, cells, notes] = [newRunId(), [] as ChangedCell[], loaded ? spentSettings(own, loaded) : []];
  let cellCount = 0;

  const copy = async (inLedger: Ledger): Promise<Run> => {
    await insertRun(inLedger, { ...run, id, dry: true, journalled: false });
    let read = 0;
    for await (const { filter, changed } of chosenRows(inLedger, run.id, own, choice, notes)) {
      read += await copyForRetrying(inLedger, run.id, filter, id);
      await fixCells(inLedger, id, changed);
      for (const { row, befores, cells: fixed } of changed) {
        const names = columnNames(fileAt(own, row).reading.header, fixed.length);
        for (const [place, old] of Object.entries(befores))
          if (cellCount++ < MOST_CELLS)
            cells.push({
              row,
              ...fileOfRow(own, row),
              field: names[Number(place)]!,
              old,
              new: textIn(fixed[Number(place)]),
            });
      }
    }
    if (read === 0) notes.push(NO_SUCH_ROWS);
    await setSearchPath(inLedger.connection, own.searchPath);
    const copied = { ...(await findRun(inLedger, id))!, input_cursor: run.input_cursor };
    const pinned = {
      ...(await repinned(inLedger, copied, own, loaded)),
      namedIds: {},
      absent: [],
      extracts: false,
      warnings: [],
    };
    await check(pinned);
    return updateRun(inLedger, id, { read, input_cursor: run.input_cursor, pinned: JSON.stringify(pinned) });
  };
  try {
    const stored = await inTransaction(pool, (connection) => copy(ledger.on(connection)), { idleLimitMs: 0 });
    const pinned = await readPinned(ledger, id);
    const withTables = async (target: Connection): Promise<{ run: Run; catalogues: readonly TypeSpec[][] }> => {
      await setSearchPath(target, pinned.searchPath);
      const { plans, catalogues } = await checkedPlans(
        target,
        pinned.files.map((file) => ({ ...file, loaded: file })),
      );
      const dry = await dryCatalogues(
        target,
        catalogues,
        plans,
        pinned.files.some(({ code }) => hasCode(code)),
      );
      notes.push(...(dry.warnings ?? []));
      return { run: stored, catalogues: dry.catalogues };
    };
    const tried = await summaryOf(
      ledger,
      await runRolledBack(connections, { signal: choice.signal }, withTables, choice.migrations),
    );
    if (tried.reasonId !== null)
      throw refusal('retry-would-stop', { reason: { id: tried.reasonId, args: tried.reasonArgs ?? {} } });
    if (tried.state !== 'completed') throw new RowgraftError('the dry run was interrupted. Nothing has been changed.');
    const { read, saved, skipped, failed } = tried.rows;
    const before = statusOf(run).rows;
    const rows = {
      ...before,
      saved: before.saved + saved,
      skipped: before.skipped + skipped,
      failed: before.failed - read + failed,
    };
    const { maxFailures = own.maxFailures } = choice;
    if (maxFailures !== undefined && failed > maxFailures)
      notes.push(message('retry-would-exceed-failures', { limit: maxFailures }));
    if (rows.pending > 0) notes.push(message('retry-would-continue', { count: rows.pending }));
    if (rows.failed === 0 && own.absent.length > 0) notes.push(message('retry-would-apply-absent', {}));
    return {
      ...tried,
      run: run.id,
      state: run.state,
      journal: run.journalled,
      rows,
      files: undefined,
      ...shownWarnings(pinned, notes),
      retry: { cells, cellCount, rows: { saved, skipped, failed } },
    };
  } finally {
    await deleteRun(ledger, id);
  }
}
