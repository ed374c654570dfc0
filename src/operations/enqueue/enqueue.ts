import { messageOf, RowgraftError } from '../../errors.js';
import { type LoadedMigration, loadMigrations } from '../../input/migration/load.js';
import type { Input } from '../../input/source.js';
import { hasCode } from '../../jobs/builders/builder.js';
import { insertSpaces } from '../../ledger/writes/external-ids.js';
import { type Findings, insertRun, newRunId, type Run, runWithKey, updateRun } from '../../ledger/runs/runs.js';
import { keepForConfirming, removeUnconfirmed } from '../../ledger/input/unconfirmed.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { RunArguments } from '../../migrate/definition/migration.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { fileOrder } from '../../migrate/plan/file-order.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { TypeSpec } from '../../model/spec.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import { allDone, type Connection, queryRow, searchPathOf } from '../../postgres/sql.js';
import { listJudgedKeys } from '../../run/absent-lists.js';
import type { Connections, Runtime } from '../../run/connections/runtime.js';
import { checkCount } from '../../run/connections/settings.js';
import { type AbsentRule, migrationName, paramsOf, type Pinned, readPinned } from '../../run/pinned.js';
import { planFor } from '../../run/tables.js';
import { absentRules } from '../prepare/absent-rules.js';
import { type OpenedInput, withInput } from '../prepare/open-input.js';
import { checkCode, checkedPlans, dryCatalogues, forEachFile, writtenTypes } from '../prepare/preflight.js';
import { undoGaps } from '../prepare/undo-gaps.js';
import { type StoredFile, storeFile } from './store-file.js';
import type { RowRange } from './store-input.js';

export interface EnqueueOptions extends RunArguments {
  /** What to call a stream or rows in the list of runs. */
  readonly name?: string;
  /** A second call with the same key gives the first run, and loads nothing. */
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
  /** Aborting it before the input is safe leaves no run. */
  readonly signal?: AbortSignal;
}

export const KEY_REUSED = message('idempotency-key-reused', {});

/** Another call has used the idempotency key meanwhile. */
class AlreadyEnqueued extends Error {}

/**
 * Checks a migration against the database and the input, and stores the run whole, or else nothing. A dry run gives
 * its transaction as `dryTarget`, and gets back the catalogues to use in it.
 */
export async function enqueue(
  connections: Connections,
  migration: MigrationSource,
  input: Input,
  options: EnqueueOptions,
  dryTarget?: Connection,
): Promise<{ run: Run; notes: Message[]; catalogues?: readonly TypeSpec[][] }> {
  checkCount('batchSize', options.batchSize, 1);
  checkCount('maxFailures', options.maxFailures, 0);
  if (typeof (options.rows ?? {}) !== 'object')
    throw new RowgraftError('rows must be an object such as { from: 2, to: 100 }');
  if (typeof (options.extract ?? false) !== 'boolean') throw new RowgraftError('extract must be true or false');
  checkCount('rows.from', options.rows?.from, 1);
  checkCount('rows.to', options.rows?.to, options.rows?.from ?? 1);
  const earlier = async (): Promise<Run | undefined> => {
    const ledger = options.idempotencyKey === undefined || dryTarget ? undefined : await connections.findLedger();
    const run = ledger && (await runWithKey(ledger, options.idempotencyKey!));
    const params = run ? paramsOf(await readPinned(ledger, run.id)) : {};
    const other = Object.entries(options.params ?? {}).find(
      ([name, value]) => value !== undefined && String(value) !== params[name],
    );
    if (run && other)
      throw new RowgraftError(
        `the run ${run.id} has that idempotency key, and another value for ${other[0]}. Give this one a key of its own.`,
      );
    return run;
  };
  const known = await earlier();
  if (known) return { run: known, notes: [KEY_REUSED] };

  const migrations = await loadMigrations(migration, options);
  if (options.rows && migrations.some((loaded) => loaded.migration.absent.length > 0))
    throw new RowgraftError('a migration with `absent` takes no --rows, since the rows left out would count as absent');
  try {
    const stored = await withInput(migrations, input, options, async (opened) => {
      const check = (target: Connection): Promise<CheckedRun> =>
        checkRun(connections, target, { ...opened, migrations }, options, dryTarget !== undefined);
      // A dry run holds one connection already, and opens the ledger before it takes a second.
      const checked = dryTarget && (await check(dryTarget));
      // Loading shims and reading a file can take any time.
      const transaction = { idleLimitMs: 0, takesLast: dryTarget !== undefined };
      return inTransaction(
        connections.pool,
        async (connection) =>
          storeRun(connection, checked ?? (await check(connection)), options, migrationName(migration)),
        transaction,
      );
    });
    return { ...stored, notes: [] };
  } catch (error) {
    if (error instanceof AlreadyEnqueued) return { run: (await earlier())!, notes: [KEY_REUSED] };
    throw error;
  }
}

/** A run that has passed every check that needs none of its rows. The lists are in the order of its files. */
interface CheckedRun extends OpenedInput {
  readonly runtime: Runtime;
  /** The transaction that sees its tables. */
  readonly target: Connection;
  readonly isDry: boolean;
  readonly plans: readonly Plan[];
  readonly catalogues: readonly TypeSpec[][];
  readonly shims: Awaited<ReturnType<typeof checkCode>>;
  readonly absent: readonly AbsentRule[];
  readonly checkWarnings: readonly Message[];
  /** Those that will not hold for the real run. */
  readonly dryWarnings: readonly Message[];
}

async function checkRun(
  connections: Connections,
  target: Connection,
  input: OpenedInput & { readonly migrations: readonly LoadedMigration[] },
  { extract = false }: EnqueueOptions,
  isDry: boolean,
): Promise<CheckedRun> {
  const checked = await checkedPlans(target, input.files);
  const order = fileOrder(checked.plans);
  const inOrder = <T>(all: readonly T[]): T[] => order.map((at) => all[at]!);
  const [files, plans] = [inOrder(input.files), inOrder(checked.plans)];
  const code = files.map(({ loaded }) => loaded.code);
  const shims = await checkCode(plans, code, extract);
  const absent = absentRules(plans, input.migrations, checked.catalogues[0]!);
  const { catalogues, warnings = [] } = isDry
    ? await dryCatalogues(target, inOrder(checked.catalogues), plans, code.some(hasCode))
    : { catalogues: inOrder(checked.catalogues) };

  const runtime = await connections.runtime();
  const checkWarnings = [...absent.warnings, ...runtime.queues.warnings];
  return {
    ...input,
    runtime,
    target,
    isDry,
    files,
    plans,
    catalogues,
    shims,
    absent: absent.rules,
    checkWarnings,
    dryWarnings: warnings,
  };
}

async function storeRun(
  connection: Connection,
  input: CheckedRun,
  options: EnqueueOptions,
  name: string | undefined,
): Promise<{ run: Run; catalogues: readonly TypeSpec[][] }> {
  const { runtime, target, isDry, files, plans, catalogues, shims, absent } = input;
  const { idempotencyKey, maxFailures, extract = false, journal = true } = options;
  const size = { rows: options.batchSize ?? runtime.settings.batchSize, bytes: runtime.settings.batchBytes };
  const [ledger, id] = [runtime.ledger.on(connection), newRunId()];
  const newRun = {
    id,
    file: input.name,
    idempotencyKey: isDry ? undefined : idempotencyKey,
    dry: isDry,
    journalled: journal && !isDry,
  };
  const [isNew, searchPath, [timeZone]] = await allDone([
    insertRun(ledger, { ...newRun, target: plans[0]!.parts[0]!.shape.type.name }),
    searchPathOf(target),
    queryRow(target, 'show TimeZone'),
  ]);
  if (!isNew) throw new AlreadyEnqueued();
  await listJudgedKeys(target, ledger, id, absent, plans);

  const stored: StoredFile[] = [];
  await forEachFile(files, async (file, at) => {
    // A dry run's sequences have other names.
    const plan = isDry ? planFor(catalogues[at]!, file.loaded.migration, file.reading) : plans[at]!;
    stored.push(await storeFile(ledger, id, { ...file, plan, shims: shims[at] }, stored.at(-1), { ...options, size }));
  });
  const pinned: Pinned = {
    migrationName: name,
    files: stored.map(({ pinned: file }) => file),
    namedIds: stored.at(-1)!.namedIds,
    extracts: extract,
    batchSize: size.rows,
    batchesGrow: options.batchSize === undefined && !runtime.settings.hasBatchLimit,
    maxFailures,
    searchPath,
    timeZone: timeZone!,
    givenColumns: options.columns,
    givenInput: options.input,
    absent,
    allowAbsent: options.allowAbsent,
    forConfirming: isDry
      ? { schemas: files.map(({ loaded }) => loaded.schema ?? null), journal, idempotencyKey }
      : undefined,
    warnings: [
      ...input.warnings,
      ...stored.flatMap((file) => file.warnings),
      ...input.checkWarnings,
      ...undoGaps(journal ? plans.flatMap(writtenTypes) : []),
    ],
  };
  await insertSpaces(
    ledger,
    pinned.files.flatMap(({ idSpaces }) => idSpaces),
  );
  const read = pinned.files.reduce((sum, file) => sum + file.read, 0);
  if (isDry) await allDone([removeUnconfirmed(ledger), keepForConfirming(ledger, id)]);
  const findings = JSON.stringify({ warnings: input.dryWarnings } satisfies Findings);
  const run = await updateRun(ledger, id, {
    read,
    findings,
    failure_limit: maxFailures,
    pinned: JSON.stringify(pinned),
  });
  return { run, catalogues };
}

/** Tells the workers of a run. If the queue cannot be reached, they still find it in the ledger. */
export async function queueRun(runtime: Runtime, { id, epoch }: Run): Promise<void> {
  await runtime.queues.add('read', { run: id, epoch, after: 0 }).catch((error: unknown) => {
    runtime.log.warn(
      { run: id, cause: messageOf(error) },
      'the run is safe in the ledger, but could not be queued yet',
    );
  });
}
