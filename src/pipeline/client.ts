import { RowgraftError } from '../errors.js';
import { spool } from '../input/source.js';
import { type FailureCause, type FailureFilter, failureCauses } from '../ledger/failed-rows.js';
import type { Ledger } from '../ledger/ledger.js';
import { findRun, latestRuns, type Run } from '../ledger/runs.js';
import type { MigrationDefinition } from '../migrate/definition.js';
import { buildModel } from '../model/build.js';
import { Model } from '../model/public-model.js';
import type { Refinements } from '../model/spec.js';
import { readCatalogue } from '../postgres/catalogue/index.js';
import { inTransaction } from '../postgres/pool.js';
import { quoted } from '../text.js';
import { Store } from '../writer/store/store.js';
import { type EnqueueOptions, enqueue } from './enqueue.js';
import { type ExtractFormat, extractText } from './extract-text.js';
import { type FailedRow, failedRows } from './failed-rows.js';
import { attend, type FollowOptions } from './follow.js';
import { type ConnectOptions, settingsOf } from './settings.js';
import { Connections } from './site.js';
import { type RunStatus, type RunSummary, statusOf, summaryOf } from './summary.js';

export type RunOptions = EnqueueOptions & FollowOptions;

/** Connects to a database, and to Redis if the queues are there. Close it when done. */
export async function connect(options: ConnectOptions = {}): Promise<Rowgraft> {
  return new Rowgraft(await Connections.open(settingsOf(options)));
}

/** A database's runs. */
export class Rowgraft {
  readonly #connections: Connections;

  /** @internal */
  constructor(connections: Connections) {
    this.#connections = connections;
  }

  /** Enqueues a file, works on it in this process, and gives the summary once the run has ended. */
  async run(migration: string | MigrationDefinition, file: string, options: RunOptions = {}): Promise<RunSummary> {
    const source = await spool(file);
    const run = await enqueue(this.#connections, migration, source, options).finally(() => source.dispose());
    const site = await this.#connections.site();
    return summaryOf(site.ledger, await attend(site, run, options));
  }

  async status(run: string): Promise<RunSummary> {
    return summaryOf(...(await this.#find(run)));
  }

  /** The newest first. */
  async runs({ limit = 50, offset = 0 }: { limit?: number; offset?: number } = {}): Promise<RunStatus[]> {
    const ledger = await this.#connections.findLedger();
    return ledger ? (await latestRuns(ledger, limit, offset)).map(statusOf) : [];
  }

  /** In file order. */
  async *failedRows(run: string, filter: FailureFilter = {}): AsyncGenerator<FailedRow> {
    const [ledger] = await this.#find(run);
    yield* failedRows(ledger, run, filter);
  }

  /** The failed rows grouped by the rule that they break, the commonest first. */
  async failureCauses(run: string, { limit = 100 }: { limit?: number } = {}): Promise<FailureCause[]> {
    const [ledger] = await this.#find(run);
    return failureCauses(ledger, run, limit);
  }

  /** The lines that a run's `extract` shims gave, in row order, each with its line end. */
  async *extract(run: string, { format = 'jsonl' }: { format?: ExtractFormat } = {}): AsyncGenerator<string> {
    const [ledger] = await this.#find(run);
    yield* extractText(ledger, run, format);
  }

  /** The model of the database's tables, with what the catalogue cannot say. */
  async readModel(refinements: Refinements = {}): Promise<Model> {
    return new Model(buildModel(await inTransaction(this.#connections.pool, readCatalogue), refinements));
  }

  /** Saves, finds and deletes a model's records in this database. */
  store<D>(model: Model<D>): Store<D> {
    return new Store(model, this.#connections.pool);
  }

  close(): Promise<void> {
    return this.#connections.close();
  }

  async #find(id: string): Promise<[Ledger, Run]> {
    const ledger = await this.#connections.findLedger();
    const run = ledger && (await findRun(ledger, id));
    if (!run) throw new RowgraftError(`this database has no run ${quoted(id)}. "rowgraft status" lists its runs.`);
    return [ledger, run];
  }
}
