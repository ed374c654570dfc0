// What a worker keeps in memory for each run that it is working on, from one job to the next.

import type { Ledger } from '../../ledger/ledger.js';
import type { TypeSpec } from '../../model/spec.js';
import type { Connection } from '../../postgres/sql.js';
import type { Ticket } from '../../queues/payloads.js';
import type { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import { type Pinned, readPinned } from '../../run/pinned.js';
import { cataloguesFor } from '../../run/tables.js';
import { CompiledFiles } from './compiled-files.js';
import { type CodeSource, RunCode } from './run-code.js';
import type { UpcomingBatch } from './upcoming-batch.js';

export interface RunContext {
  readonly pinned: Pinned;
  readonly compiled: CompiledFiles;
  readonly code: RunCode;
  /** The batches that wait in this process for their turn, each under the number of the row that it follows. */
  readonly upcoming: Map<number, UpcomingBatch>;
  /** The unmapped columns that shims have read in the batches so far, as `Findings` names them. */
  readonly readByShims: Set<string>;
  /** For a dry run: the transaction in which the tables are written, and which is rolled back. */
  readonly dryConnection?: Connection;
}

/** A dry run's transaction, and the tables as that transaction sees them. */
export interface DryTables {
  readonly connection: Connection;
  /** One for each file. */
  readonly catalogues: readonly (readonly TypeSpec[])[];
}

/** The connection on which a run's tables are written: the ledger's own transaction, unless the run is a dry run. */
export function tablesConnection(context: RunContext, ledger: Ledger): Connection {
  return context.dryConnection ?? ledger.connection;
}

interface Entry {
  readonly epoch: number;
  readonly loading: Promise<RunContext>;
  /** Set once `loading` has resolved. */
  context?: RunContext;
}

/**
 * The contexts of the runs that a worker is working on. A new epoch gets a new context, and so reads the catalogue
 * afresh.
 */
export class RunContexts {
  private readonly byRun = new Map<string, Entry>();

  constructor(
    private readonly runtime: LedgerRuntime,
    private readonly codeSource: CodeSource,
    private readonly dry?: DryTables,
  ) {}

  /** The ids of the runs whose modules this worker does not have. */
  get lackingCode(): string[] {
    return [...this.byRun].flatMap(([run, { context }]) => (context?.code.isLacking ? run : []));
  }

  async of({ run, epoch }: Ticket): Promise<RunContext> {
    let entry = this.byRun.get(run);
    if (!entry || entry.epoch < epoch) {
      this.drop(run);
      entry = { epoch, loading: this.load(run) };
      this.byRun.set(run, entry);
    }
    try {
      entry.context = await entry.loading;
      return entry.context;
    } catch (error) {
      // The failure may pass, so the next job must try again.
      if (this.byRun.get(run) === entry) this.byRun.delete(run);
      throw error;
    }
  }

  keepOnly(runs: readonly string[]): void {
    for (const run of this.byRun.keys()) if (!runs.includes(run)) this.drop(run);
  }

  private drop(run: string): void {
    this.byRun.get(run)?.loading.then(
      (context) => context.code.close(),
      () => {},
    );
    this.byRun.delete(run);
  }

  private load(run: string): Promise<RunContext> {
    const { runtime, dry } = this;
    return runtime.transaction(async (ledger) => {
      const pinned = await readPinned(ledger, run);
      const migrations = pinned.files.map(({ migration }) => migration);
      const catalogues = dry?.catalogues ?? (await cataloguesFor(ledger.connection, pinned, migrations));
      return {
        pinned,
        compiled: new CompiledFiles(pinned, catalogues, dry !== undefined),
        code: new RunCode(runtime, this.codeSource, run, { pinned, catalogues }),
        upcoming: new Map(),
        readByShims: new Set(),
        dryConnection: dry?.connection,
      };
    });
  }
}
