// The two ways to continue a dry run in a new transaction, after it has given way to the application. The rollback has
// taken back the run's records, but the ledger still tells of them. Both ways read the rows from the stored input.

import { deleteFailuresOf } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { findingsOf, isActive, lockRun, type Run, type RunChanges, updateRun } from '../../ledger/runs/runs.js';
import { deleteKeyLists } from '../../ledger/writes/key-lists.js';
import { deleteAllWaiting } from '../../ledger/writes/waiting-rows.js';
import { distinct, message } from '../../messages/catalogue.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import type { Connection } from '../../postgres/sql.js';
import { listJudgedKeys } from '../../run/absent-lists.js';
import type { Connections } from '../../run/connections/connections.js';
import { type Pinned, readPinned } from '../../run/pinned.js';
import type { Change } from '../../writer/state/sample.js';
import { NoSuchRun } from '../control/control.js';
import type { PreparedDryRun } from '../enqueue/enqueue.js';
import { storedFiles } from '../prepare/pin-files.js';
import { type PreparedFile, prepareRun } from '../prepare/prepare-run.js';

/**
 * Forgets all that the dry run has done, so that its figures will be exact. `stored` is the run before its first row.
 */
export function startAgain(connections: Connections, dryConnection: Connection, stored: Run): Promise<PreparedDryRun> {
  return prepareAgain(connections, dryConnection, stored.id, async ({ ledger, pinned, files }) => {
    await deleteFailuresOf(ledger, stored.id);
    await deleteAllWaiting(ledger, stored.id);
    await deleteKeyLists(ledger, stored.id);
    const plans = files.map(({ plan }) => plan);
    await listJudgedKeys(dryConnection, ledger, stored.id, pinned.absent, plans);
    const { cursor, input_cursor, saved, skipped, failed, waiting, records, unkeyed, sample, findings } = stored;
    return { cursor, input_cursor, saved, skipped, failed, waiting, records, unkeyed, sample, findings };
  });
}

/**
 * Keeps what the dry run has counted. Later rows will not see the records of earlier rows, so the run gets a warning.
 */
export function goOn(connections: Connections, dryConnection: Connection, stored: Run): Promise<PreparedDryRun> {
  return prepareAgain(connections, dryConnection, stored.id, async ({ run }) => {
    const findings = findingsOf(run);
    const warnings = distinct([...findings.warnings, message('dry-run-estimated', {})]);
    const isAbsentDone = findings.left !== undefined;
    return { ...(!isAbsentDone && withoutAbsent(run)), findings: JSON.stringify({ ...findings, warnings }) };
  });
}

/** An unfinished `absent` begins again, and would count a second time the records that the rollback has restored. */
function withoutAbsent({ records, sample }: Run): RunChanges {
  const countsOfRows = Object.entries(records).map(([table, { created, updated }]) => [table, { created, updated }]);
  // The changes that `absent` makes have the row number 0.
  const changesOfRows = (JSON.parse(sample ?? '[]') as Change[]).filter(({ row }) => row !== 0);
  return { records: Object.fromEntries(countsOfRows), sample: JSON.stringify(changesOfRows) };
}

interface LockedDryRun {
  /** The ledger, inside the transaction that holds the run's lock. */
  readonly ledger: Ledger;
  readonly run: Run;
  readonly pinned: Pinned;
  readonly files: readonly PreparedFile[];
}

/**
 * Makes the run's temporary sequences and the tables of its `schema` again, since the rollback has removed them. Then
 * changes the run as `changesFor` says, unless someone has cancelled the run meanwhile.
 */
async function prepareAgain(
  connections: Connections,
  dryConnection: Connection,
  id: string,
  changesFor: (locked: LockedDryRun) => Promise<RunChanges>,
): Promise<PreparedDryRun> {
  const runtime = await connections.runtime();
  const pinned = await readPinned(runtime.ledger, id);
  const migrations = pinned.files.map(({ migration, code }, index) => ({
    migration,
    code,
    schema: pinned.forConfirming?.schemas[index] ?? undefined,
  }));
  const { files } = await prepareRun(dryConnection, storedFiles(pinned, migrations), {
    searchPath: pinned.searchPath,
    loadsCode: false,
    isDry: true,
  });
  const changed = await inTransaction(
    connections.pool,
    async (connection) => {
      const ledger = runtime.ledger.on(connection);
      const run = await lockRun(ledger, id);
      if (!run) throw new NoSuchRun(id);
      return isActive(run) ? updateRun(ledger, id, await changesFor({ ledger, run, pinned, files })) : run;
    },
    { idleLimitMs: 0, isWatched: true, takesLast: true },
  );
  return { run: changed, catalogues: files.map(({ catalogue }) => catalogue) };
}
