// The library's client. Each method checks its options, calls one operation, and gives the result in its public form.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CausesOptions,
  checkConnectOptions,
  checkMethodOptions,
  type ConfirmOptions,
  type DismissOptions,
  type ExtractOptions,
  type IdsOptions,
  type Method,
  type ResumeOptions,
  type RetryOptions,
  type RunOptions,
  type RunsOptions,
} from './client-options.js';
import { messageOf } from './errors.js';
import type { Input } from './input/source.js';
import { syncAllDeadLetters } from './jobs/dead-letters.js';
import { type RunningWorker, startWorker, type WorkOptions } from './jobs/worker.js';
import type { FailureCause, ListingFilter } from './ledger/failures/failed-rows.js';
import type { Ledger } from './ledger/ledger.js';
import { type Pruned, type PruneOptions, pruneRuns } from './ledger/runs/pruning.js';
import { findRun, isActive, latestRuns, type Run } from './ledger/runs/runs.js';
import type { Message } from './messages/message.js';
import type { MigrationSource } from './migrate/definition/parse.js';
import { buildModel } from './model/build.js';
import { Model } from './model/public-model.js';
import type { Refinements } from './model/spec.js';
import { cancelRun, codeCheck, NoSuchRun, pauseRun, resumeRun } from './operations/control/control.js';
import { dismissRows } from './operations/control/dismiss.js';
import { follow, type FollowOptions, queueRun, workOnRun } from './operations/control/follow.js';
import { confirmRun } from './operations/dry-run/confirm.js';
import { dryRun } from './operations/dry-run/dry-run.js';
import { enqueue, type EnqueueOptions } from './operations/enqueue/enqueue.js';
import { failedCsv } from './operations/failed-rows/csv.js';
import { causesOf, type FailedRow, failedRows, type FailedRowsOptions } from './operations/failed-rows/failed-rows.js';
import { failedXlsx } from './operations/failed-rows/xlsx.js';
import { Monitor } from './operations/monitor.js';
import { dryRetry } from './operations/retry/dry-retry.js';
import { retryRun } from './operations/retry/retry.js';
import { extractText } from './operations/status/extract-text.js';
import { type ExternalId, externalIds } from './operations/status/ids.js';
import { type RunStatus, type RunSummary, statusOf, summaryOf } from './operations/status/summary.js';
import type { TraceKey } from './operations/undo/find-by-key.js';
import type { UndoSummary } from './operations/undo/summary.js';
import { type Trace, traceRecords } from './operations/undo/trace.js';
import { type UndoOptions, undoRun } from './operations/undo/undo.js';
import type { Uploads } from './operations/uploads/uploads.js';
import { readCatalogue } from './postgres/catalogue/index.js';
import { inTransaction } from './postgres/connection/transaction.js';
import { type Connection, reservedWords } from './postgres/sql.js';
import { Connections } from './run/connections/connections.js';
import type { Runtime } from './run/connections/runtime.js';
import { checkCount, type ConnectOptions, settingsOf } from './run/connections/settings.js';
import { readPinned } from './run/pinned.js';
import { Store } from './store/store.js';

/** Connects to a database, and to Redis if the queues are there. Close it when done. */
export async function connect(options: ConnectOptions = {}): Promise<Rowgraft> {
  checkConnectOptions(options);
  return new Rowgraft(await Connections.open(settingsOf(options)));
}

/** A connection to a database, through which its runs are started, watched, fixed and undone. */
export class Rowgraft {
  readonly #connections: Connections;
  readonly #workers = new Set<RunningWorker>();

  /** @internal */
  constructor(connections: Connections) {
    this.#connections = connections;
  }

  /** Enqueues the input, works on it in this process, and gives the summary once the run has ended. */
  async run(migration: MigrationSource, input: Input, options: RunOptions = {}): Promise<RunSummary> {
    this.#check('run', options);
    if (options.dryRun) {
      const { id } = await dryRun(this.#connections, migration, input, options);
      return this.status(id);
    }
    const { run, notes } = await enqueue(this.#connections, migration, input, options);
    return this.#carryOut(run, options, notes);
  }

  /** Returns once the input is safe in the ledger. Workers do the rest. */
  async enqueue(migration: MigrationSource, input: Input, options: EnqueueOptions = {}): Promise<RunSummary> {
    this.#check('enqueue', options);
    const { run, notes } = await enqueue(this.#connections, migration, input, options);
    return this.#carryOut(run, { detach: true }, notes);
  }

  /** Works on every run of the database, in this process, until it is closed. */
  async work(options: WorkOptions = {}): Promise<RunningWorker> {
    this.#check('work', options);
    const worker = await startWorker(await this.#connections.runtime(), options);
    this.#workers.add(worker);
    return { close: () => worker.close().finally(() => this.#workers.delete(worker)) };
  }

  async status(run: string): Promise<RunSummary> {
    const { ledger, found } = await this.#find(run);
    return summaryOf(ledger, found);
  }

  /** Gives the summary once the run is no longer queued or running. It does none of the work. */
  async wait(run: string, options: FollowOptions = {}): Promise<RunSummary> {
    this.#check('wait', options);
    const { ledger, found } = await this.#find(run);
    return summaryOf(ledger, await follow(await this.#connections.runtime(), found, options));
  }

  /** Lists the runs, the newest first. */
  async runs(options: RunsOptions = {}): Promise<RunStatus[]> {
    this.#check('runs', options);
    const { limit = 50, offset = 0 } = options;
    const ledger = await this.#connections.findLedger();
    return ledger ? (await latestRuns(ledger, limit, offset)).map(statusOf) : [];
  }

  /** Pauses a run. It returns once the batch that is being written has been committed. */
  pause(run: string): Promise<RunSummary>;
  async pause(run: string, options: object = {}): Promise<RunSummary> {
    this.#check('pause', options);
    const runtime = await this.#runtimeOf(run);
    return summaryOf(runtime.ledger, await pauseRun(runtime, run));
  }

  /** Ends a run for good. What it has saved stays. */
  cancel(run: string): Promise<RunSummary>;
  async cancel(run: string, options: object = {}): Promise<RunSummary> {
    this.#check('cancel', options);
    const runtime = await this.#runtimeOf(run);
    const cancelled = await cancelRun(runtime, run);
    await this.#updateDeadLetters(runtime);
    return summaryOf(runtime.ledger, cancelled);
  }

  /** Goes on with a run that is queued, paused or stopped, or whose process died. */
  async resume(run: string, options: ResumeOptions = {}): Promise<RunSummary> {
    this.#check('resume', options);
    checkCount('maxFailures', options.maxFailures, 0);
    const resumed = await resumeRun(await this.#runtimeOf(run), run, options, codeCheck(options));
    return this.#carryOut(resumed, options);
  }

  /** Loads what a dry run has stored, as a new run, and goes on as `run` does. A second call gives the same run. */
  async confirm(dryRun: string, options: ConfirmOptions = {}): Promise<RunSummary> {
    this.#check('confirm', options);
    checkCount('maxFailures', options.maxFailures, 0);
    const { run, notes } = await confirmRun(await this.#runtimeOf(dryRun), dryRun, options, codeCheck(options));
    return this.#carryOut(run, options, notes);
  }

  /** Tries failed rows again, and then goes on as `resume` does. */
  async retry(run: string, options: RetryOptions = {}): Promise<RunSummary> {
    this.#check('retry', options);
    checkCount('maxFailures', options.maxFailures, 0);
    if (options.dryRun) {
      const { found } = await this.#find(run);
      return dryRetry(this.#connections, found, options);
    }
    const runtime = await this.#runtimeOf(run);
    const { run: queued, notes } = await retryRun(runtime, run, options, codeCheck(options));
    await this.#updateDeadLetters(runtime, options.detach);
    return this.#carryOut(queued, options, notes);
  }

  /** Counts failed rows as skipped, and keeps them. If none is then left, `absent` acts as after a retry. */
  async dismiss(run: string, options: DismissOptions = {}): Promise<RunSummary> {
    this.#check('dismiss', options);
    const runtime = await this.#runtimeOf(run);
    const { run: changed, notes, isQueued } = await dismissRows(runtime, run, options);
    await this.#updateDeadLetters(runtime, options.detach);
    return isQueued ? this.#carryOut(changed, options, notes) : summaryOf(runtime.ledger, changed, notes);
  }

  /**
   * Deletes what a run created and restores what it changed, apart from records that have since been changed or
   * referred to.
   */
  async undo(run: string, options: UndoOptions = {}): Promise<UndoSummary> {
    this.#check('undo', options);
    const runtime = await this.#runtimeOf(run);
    const summary = await undoRun(runtime, run, options);
    await this.#updateDeadLetters(runtime);
    return summary;
  }

  /** The rows that created or changed a record, oldest first. */
  async trace(type: string, key: TraceKey): Promise<Trace[]> {
    const ledger = await this.#connections.findLedger();
    return inTransaction(this.#connections.pool, (connection) =>
      traceRecords(connection, ledger?.on(connection), type, key),
    );
  }

  /** The ids that a table's records have in another system, as runs with `@id` have stored them. */
  async *ids(type: string, options: IdsOptions): AsyncGenerator<ExternalId> {
    this.#check('ids', options);
    yield* externalIds(this.#connections.pool, await this.#connections.findLedger(), type, options.source);
  }

  /** A run's failed rows, in file order. */
  async *failedRows(run: string, options: FailedRowsOptions = {}): AsyncGenerator<FailedRow> {
    this.#check('failedRows', options);
    const { ledger } = await this.#find(run);
    yield* failedRows(ledger, run, options);
  }

  /** The failed rows as lines of CSV that are safe in a spreadsheet, and that `retry` takes back as `fixed`. */
  async *failedCsv(run: string, filter: ListingFilter = {}): AsyncGenerator<string> {
    this.#check('failedCsv', filter);
    const { ledger, found } = await this.#find(run);
    yield* failedCsv(ledger, found, filter);
  }

  /** The failed rows as the bytes of a workbook: text cells with the wrong ones marked, and a sheet for each file. */
  async *failedXlsx(run: string, filter: ListingFilter = {}): AsyncGenerator<Uint8Array> {
    this.#check('failedXlsx', filter);
    const { ledger, found } = await this.#find(run);
    yield* failedXlsx(ledger, found, filter);
  }

  /** The failed rows grouped by the rule that they break, the commonest first. */
  async failureCauses(run: string, options: CausesOptions = {}): Promise<FailureCause[]> {
    this.#check('failureCauses', options);
    const { limit = 100, dismissed } = options;
    const { ledger } = await this.#find(run);
    return causesOf(ledger, run, await readPinned(ledger, run), limit, dismissed);
  }

  /** The lines that a run's `extract` shims gave, in row order, each with its line end. */
  async *extract(run: string, options: ExtractOptions = {}): AsyncGenerator<string> {
    this.#check('extract', options);
    const { format = 'jsonl' } = options;
    const { ledger } = await this.#find(run);
    yield* extractText(ledger, run, format);
  }

  /** Removes what the ledger keeps of runs that have ended. The records that they saved stay. */
  async prune(options: PruneOptions = {}): Promise<Pruned> {
    this.#check('prune', options);
    for (const run of options.runs ?? []) await this.#find(run);
    if (!(await this.#connections.findLedger())) return { removed: [], kept: [] };
    const runtime = await this.#connections.runtime();
    const pruned = await runtime.transaction((ledger) => pruneRuns(ledger, options));
    await this.#updateDeadLetters(runtime);
    return pruned;
  }

  /** The model of the database's tables, refined by what the catalogue cannot say, as under `model` in a migration. */
  async readModel(refinements: Refinements = {}): Promise<Model> {
    const catalogue = await inTransaction(this.#connections.pool, (connection) =>
      readCatalogue(connection, refinements),
    );
    return new Model(buildModel(catalogue, refinements));
  }

  /** Saves, finds and deletes a model's records in this database. */
  store<D>(model: Model<D>): Store<D> {
    return new Store(model, this.#connections.pool);
  }

  /** @internal */
  async reservedWords(): Promise<Set<string>> {
    return reservedWords(this.#connections.pool);
  }

  /** @internal */
  async readOnly<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return inTransaction(this.#connections.pool, async (connection) => {
      await connection.query('set transaction read only');
      return work(connection);
    });
  }

  /** @internal */
  async monitor(): Promise<Monitor> {
    return new Monitor(await this.#connections.runtime());
  }

  /** @internal */
  async uploads(): Promise<Uploads> {
    const { Uploads } = await import('./operations/uploads/uploads.js');
    return new Uploads(await this.#connections.runtime());
  }

  /** Stops the workers that `work` has started, and closes the connections. */
  async close(): Promise<void> {
    await Promise.all([...this.#workers].map((worker) => worker.close()));
    await this.#connections.close();
  }

  #check(method: Method, options: object): void {
    checkMethodOptions(method, options, this.#connections.settings);
  }

  /** Works on a run that is queued, or with `detach` hands it to the workers. Returns its summary. */
  async #carryOut(run: Run, options: ResumeOptions, notes: readonly Message[] = []): Promise<RunSummary> {
    const runtime = await this.#connections.runtime();
    if (isActive(run) && !options.detach)
      return summaryOf(runtime.ledger, await workOnRun(runtime, run, options), notes);
    if (isActive(run)) await queueRun(runtime, run);
    return summaryOf(runtime.ledger, run, notes);
  }

  /**
   * Passes changes to failed rows on to the dead-letter queue. They are safe in the ledger, so a failure here is only
   * logged.
   */
  async #updateDeadLetters(runtime: Runtime, detach = false): Promise<void> {
    const updating = syncAllDeadLetters(runtime).catch((error: unknown) =>
      runtime.log.warn({ cause: messageOf(error) }, 'the dead-letter queue could not be updated yet'),
    );
    // Taking many jobs out of the queue is slow, and a caller who detaches has workers to finish it.
    await (detach ? Promise.race([updating, sleep(1000, undefined, { ref: false })]) : updating);
  }

  async #find(id: string): Promise<{ ledger: Ledger; found: Run }> {
    const ledger = await this.#connections.findLedger();
    const found = ledger && (await findRun(ledger, id));
    if (!found) throw new NoSuchRun(id);
    return { ledger, found };
  }

  /** Checks that the run exists first, since opening the runtime would create a ledger. */
  async #runtimeOf(id: string): Promise<Runtime> {
    await this.#find(id);
    return this.#connections.runtime();
  }
}
