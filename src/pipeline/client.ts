import { RowgraftError } from '../errors.js';
import { withSource } from '../input/source.js';
import { type FailureCause, type FailureFilter, failureCauses } from '../ledger/failed-rows.js';
import type { Ledger } from '../ledger/ledger.js';
import { findRun, latestRuns, type Run } from '../ledger/runs.js';
import { quoted } from '../text.js';
import { type EnqueueOptions, enqueue } from './enqueue.js';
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
  async run(migration: string, file: string, options: RunOptions = {}): Promise<RunSummary> {
    const run = await withSource(file, (source) => enqueue(this.#connections, migration, source, options));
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
