// Enqueueing: checks a migration against the database and the input, and stores the run with all its rows in the
// ledger, in one transaction. Either the whole run is stored, or nothing is.

import { RowgraftError } from '../../errors.js';
import { type LoadedMigration, loadMigrations } from '../../input/migration/load.js';
import type { Input } from '../../input/source.js';
import type { DryTables } from '../../jobs/context/run-context.js';
import { keepForConfirming, removeUnconfirmed } from '../../ledger/input/unconfirmed.js';
import { type Findings, newRunId, type Run } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { RunArguments } from '../../migrate/definition/migration.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { fileOrder } from '../../migrate/plan/file-order.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import { allDone, type Connection, queryRow, searchPathOf } from '../../postgres/sql.js';
import { listJudgedKeys } from '../../run/absent-lists.js';
import type { AbsentRule } from '../../run/absent-rule.js';
import type { Connections } from '../../run/connections/connections.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { checkCount } from '../../run/connections/settings.js';
import { paramsOf, type Pinned, type TableView } from '../../run/pinned.js';
import { targetPartOf, writtenTypes } from '../../run/plans.js';
import { createRun, finishCreating, type RunWithNotes, runWithSameKey } from '../prepare/create-run.js';
import { type InputFile, type OpenedInput, withInput } from '../prepare/open-input.js';
import { migrationName, registerIdSpaces } from '../prepare/pin-files.js';
import { type Preparation, prepareRun } from '../prepare/prepare-run.js';
import type { RowRange } from '../prepare/store-input.js';
import { undoGaps } from '../undo-gaps.js';
import { absentRules } from './absent-rules.js';
import { storeFiles } from './store-files.js';

export interface EnqueueOptions extends RunArguments {
  /** What to call a stream or rows in the list of runs. */
  readonly name?: string;
  /** A second call with the same key and the same parameters gives the first run, and loads nothing. */
  readonly idempotencyKey?: string;
  readonly batchSize?: number;
  /** Loads only these rows. They keep their numbers. */
  readonly rows?: RowRange;
  /** The run stops, and can be resumed, once more rows than this have failed. */
  readonly maxFailures?: number;
  /** Calls the `extract` shims, and keeps their lines for `extract`. */
  readonly extract?: boolean;
  /** False keeps no journal, so that the run can be neither undone nor traced. */
  readonly journal?: boolean;
  /** Lets `absent` act, however many records it would change, and though a file has no rows. */
  readonly allowAbsent?: boolean;
  /** Aborting this before the input is safe leaves no run. */
  readonly signal?: AbortSignal;
}

/** Loading shims and reading a file can take any time, during which the transaction stands idle. */
const NO_IDLE_LIMIT = { idleLimitMs: 0 };

/** Thrown to roll back what the migration's `schema` has created, when another call has taken the key meanwhile. */
class AlreadyEnqueued extends Error {
  constructor(readonly earlier: RunWithNotes) {
    super('another run has the idempotency key');
  }
}

export async function enqueue(
  connections: Connections,
  migration: MigrationSource,
  input: Input,
  options: EnqueueOptions,
): Promise<RunWithNotes> {
  checkOptions(options);
  const earlier = await earlierRun(connections, migration, options);
  if (earlier) return earlier;
  try {
    return await withRequest(migration, input, options, (request) =>
      inTransaction(
        connections.pool,
        async (connection) => {
          const checked = await checkRun(connections, connection, request, false);
          return { run: await storeRun(connection, checked), notes: [] };
        },
        NO_IDLE_LIMIT,
      ),
    );
  } catch (error) {
    if (error instanceof AlreadyEnqueued) return error.earlier;
    throw error;
  }
}

/** A stored dry run, with each file's catalogue for use in the transaction that will be rolled back. */
export interface PreparedDryRun {
  readonly run: Run;
  readonly catalogues: DryTables['catalogues'];
}

/**
 * Enqueues a dry run. Its tables are checked, and perhaps created, in `dryConnection`, which will be rolled back. The
 * run itself is stored in a second transaction, so that it stays. `dryConnection` is not used once the first row has
 * been read, so a call that fails on that connection can be repeated even if the input is a stream.
 */
export type EnqueueDry = (dryConnection: Connection) => Promise<PreparedDryRun>;

/** Loads a dry run's migration and opens its input, for the length of `work`. */
export async function withDryRequest<T>(
  connections: Connections,
  migration: MigrationSource,
  input: Input,
  options: EnqueueOptions,
  work: (enqueueDry: EnqueueDry) => Promise<T>,
): Promise<T> {
  checkOptions(options);
  // A dry run is made even if its key has been used with the same parameters, but it says so.
  const earlier = await earlierRun(connections, migration, options);
  const keyWarnings = earlier ? [message('idempotency-key-in-use', { run: earlier.run.id })] : [];
  return withRequest(migration, input, options, (request) =>
    work(async (dryConnection) => {
      // This opens the ledger, which must happen before the dry run takes its second connection.
      const checked = await checkRun(connections, dryConnection, request, true);
      const dryWarnings = [...checked.dryWarnings, ...keyWarnings];
      const store = (connection: Connection): Promise<Run> => storeRun(connection, { ...checked, dryWarnings });
      const run = await inTransaction(connections.pool, store, { ...NO_IDLE_LIMIT, takesLast: true });
      return { run, catalogues: checked.files.map(({ catalogue }) => catalogue) };
    }),
  );
}

/** A program in JavaScript can pass anything, and a misread option would load other rows than were meant. */
function checkOptions({ batchSize, maxFailures, rows, extract }: EnqueueOptions): void {
  checkCount('batchSize', batchSize, 1);
  checkCount('maxFailures', maxFailures, 0);
  if (typeof (rows ?? {}) !== 'object') throw new RowgraftError('rows must be an object such as { from: 2, to: 100 }');
  if (typeof (extract ?? false) !== 'boolean') throw new RowgraftError('extract must be true or false');
  checkCount('rows.from', rows?.from, 1);
  checkCount('rows.to', rows?.to, rows?.from ?? 1);
}

/** Looks for a run with the idempotency key before the input is opened, so that a repeated call costs little. */
async function earlierRun(
  connections: Connections,
  migration: MigrationSource,
  options: EnqueueOptions,
): Promise<RunWithNotes | undefined> {
  const ledger = options.idempotencyKey === undefined ? undefined : await connections.findLedger();
  if (!ledger) return undefined;
  return runWithSameKey(ledger, options.idempotencyKey, async (earlier) => {
    const given = Object.entries(options.params ?? {}).filter(([, value]) => value !== undefined);
    const params = Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
    // A parameter that this call leaves out takes its default, which only the migration knows.
    const givesAll = Object.keys(earlier).every((name) => Object.hasOwn(params, name));
    return givesAll ? params : paramsOf(await loadMigrations(migration, options));
  });
}

/** Loads the migration and opens the input, for the length of `work`. */
async function withRequest<T>(
  source: MigrationSource,
  input: Input,
  options: EnqueueOptions,
  work: (request: RunRequest) => Promise<T>,
): Promise<T> {
  const migrations = await loadMigrations(source, options);
  if (options.rows && migrations.some(({ migration }) => migration.absent.length > 0)) {
    throw new RowgraftError('a migration with `absent` takes no --rows, since the rows left out would count as absent');
  }
  return withInput(migrations, input, options, (opened) => work({ source, migrations, input: opened, options }));
}

/** What the caller has asked for, with its migrations loaded and its files opened. */
interface RunRequest {
  readonly source: MigrationSource;
  /** One for each entry of an export, including optional entries that have no file. */
  readonly migrations: readonly LoadedMigration[];
  readonly input: OpenedInput;
  readonly options: EnqueueOptions;
}

/** A run that has passed every check that needs none of its rows. */
interface CheckedRun extends RunRequest {
  readonly runtime: Runtime;
  /** The transaction that sees the run's tables. */
  readonly tablesConnection: Connection;
  readonly isDry: boolean;
  /** In the order in which they will be loaded. */
  readonly files: readonly (InputFile & Preparation)[];
  readonly absent: { readonly rules: readonly AbsentRule[]; readonly warnings: readonly Message[] };
  readonly dryWarnings: readonly Message[];
}

async function checkRun(
  connections: Connections,
  tablesConnection: Connection,
  request: RunRequest,
  isDry: boolean,
): Promise<CheckedRun> {
  const { input, migrations, options } = request;
  const prepared = await prepareRun(tablesConnection, input.files, {
    loadsCode: true,
    extracts: options.extract,
    isDry,
  });
  const files = fileOrder(prepared.files.map(({ plan }) => plan)).map((index) => prepared.files[index]!);
  const absent = absentRules(
    files.map(({ plan }) => plan),
    migrations,
    prepared.files[0]!.catalogue,
  );
  // The ledger is opened last, so that a run which is refused does not create it.
  const runtime = await connections.runtime();
  return { ...request, runtime, tablesConnection, isDry, files, absent, dryWarnings: prepared.dryWarnings };
}

/** Adds the run to the ledger, stores its rows, and pins what they and the checks have settled. */
async function storeRun(connection: Connection, checked: CheckedRun): Promise<Run> {
  const { runtime, tablesConnection, isDry, input, files, absent, options } = checked;
  const { idempotencyKey, maxFailures, journal = true } = options;
  const ledger = runtime.ledger.on(connection);
  const plans = files.map(({ plan }) => plan);
  const newRun = {
    id: newRunId(),
    file: input.name,
    target: targetPartOf(plans[0]!).shape.type.name,
    dry: isDry,
    // A dry run keeps its key and its journal setting for the real run that confirming it will make.
    idempotencyKey: isDry ? undefined : idempotencyKey,
    journalled: journal && !isDry,
  };
  const paramsOfCall = paramsOf(checked.migrations);
  const [earlier, view] = await allDone([createRun(ledger, newRun, paramsOfCall), tableViewOf(tablesConnection)]);
  if (earlier) throw new AlreadyEnqueued(earlier);
  await listJudgedKeys(tablesConnection, ledger, newRun.id, absent.rules, plans);

  const size = { rows: options.batchSize ?? runtime.settings.batchSize, bytes: runtime.settings.batchBytes };
  const stored = await storeFiles(ledger, newRun.id, files, { range: options.rows, size, signal: options.signal });
  await registerIdSpaces(ledger, stored.files);
  if (isDry) await allDone([removeUnconfirmed(ledger), keepForConfirming(ledger, newRun.id)]);

  const schemas = files.map(({ loaded }) => loaded.schema ?? null);
  const pinned: Pinned = {
    ...view,
    migrationName: migrationName(checked.source),
    files: stored.files,
    namedIds: stored.namedIds,
    extracts: options.extract ?? false,
    batchSize: size.rows,
    batchesGrow: options.batchSize === undefined && !runtime.settings.hasBatchLimit,
    maxFailures,
    allowAbsent: options.allowAbsent,
    paramsOfCall,
    givenColumns: options.columns,
    givenInput: options.input,
    absent: absent.rules,
    forConfirming: isDry ? { schemas, journal, idempotencyKey } : undefined,
    warnings: [
      ...input.warnings,
      ...stored.warnings,
      ...absent.warnings,
      ...runtime.pool.warnings,
      ...runtime.queues.warnings,
      ...undoGaps(journal ? plans.flatMap(writtenTypes) : []),
    ],
  };
  return finishCreating(ledger, newRun.id, pinned, {
    read: stored.files.reduce((sum, file) => sum + file.read, 0),
    failure_limit: maxFailures,
    // These are findings and not pinned warnings, so that the real run does not inherit them.
    findings: JSON.stringify({ warnings: checked.dryWarnings } satisfies Findings),
  });
}

async function tableViewOf(connection: Connection): Promise<TableView> {
  const [searchPath, [timeZone]] = await allDone([searchPathOf(connection), queryRow(connection, 'show TimeZone')]);
  return { searchPath, timeZone: timeZone ?? undefined };
}
