import { type CodeRefs, locateCode, modulePaths } from '../../input/migration/user-code.js';
import { getOrAdd } from '../../maps.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { TypeSpec } from '../../model/spec.js';
import type { Connection } from '../../postgres/sql.js';
import { RecordCache } from '../../writer/lookup/record-cache.js';
import { watchedTables } from '../../run/absent-lists.js';
import { Builder, hasCode, MOST_COMPILED, type RowBuilder } from '../builders/builder.js';
import { Sandbox } from '../builders/sandbox/index.js';
import type { Ticket } from '../../queues/payloads.js';
import { Requeue } from '../../queues/requeue.js';
import { fileIndexAt, type Pinned, readPinned } from '../../run/pinned.js';
import { cataloguesFor, planFor } from '../../run/tables.js';
import type { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import { RunTables } from '../../run/run-tables.js';
import type { UpcomingBatch } from './upcoming-batch.js';

/** How long a job is left to other workers when this one lacks its shims, and how soon it looks for them again. */
const LEAVE_MS = 500;
const LOOK_AGAIN_MS = 3000;

/** Where a worker may take a run's modules from. */
export interface CodeSource {
  readonly folder?: string;
  /** The run whose modules may also be where they were when it was enqueued. */
  readonly ownRun?: string;
}

/** A dry run's transaction, and the tables as that sees them. */
export interface DryTarget {
  readonly target: Connection;
  /** One for each file. */
  readonly catalogues: readonly (readonly TypeSpec[])[];
}

/** What a worker compiles once for a run. */
export class RunContext {
  /** The batches that wait here for their turn, by the row that they follow. */
  readonly upcoming = new Map<number, UpcomingBatch>();
  /** This worker has looked for the run's modules, and does not have them. */
  lacksCode = false;
  /** The unmapped columns that shims have read, in the batches so far. */
  readonly readByShims = new Set<string>();
  private readonly compiled = new Map<string, RunTables>();
  private cached?: { readonly tables: RunTables; readonly cache: RecordCache };
  private planned?: { readonly index: number; readonly plan: Plan };
  private made?: RowBuilder;
  private plain?: Builder;
  private search?: { readonly at: number; readonly found: Promise<CodeRefs[] | undefined> };

  constructor(
    readonly pinned: Pinned,
    private readonly catalogues: readonly (readonly TypeSpec[])[],
    private readonly findCode: () => Promise<CodeRefs[] | undefined>,
    private readonly rowSeconds: number,
    /** Where the tables are written, if not in the ledger's transaction. */
    readonly target?: Connection,
  ) {}

  /** For writing the rows of some files, by their indexes. They must agree on their scope, session and source. */
  tablesOf(files: readonly number[]): RunTables {
    if (this.compiled.size > MOST_COMPILED) this.compiled.delete(this.compiled.keys().next().value!);
    const { pinned, catalogues, target } = this;
    return getOrAdd(this.compiled, files.join(), () => {
      const reporting = {
        wholeRecords: pinned.extracts,
        sampled: target !== undefined,
        watched: watchedTables(pinned.absent),
      };
      return new RunTables(
        catalogues[files[0]!]!,
        files.map((at) => pinned.files[at]!),
        reporting,
      );
    });
  }

  /** The plan of the file that a row is of. */
  planAt(row: number): Plan {
    const index = fileIndexAt(this.pinned, row);
    const { migration, reading } = this.pinned.files[index]!;
    if (this.planned?.index !== index)
      this.planned = { index, plan: planFor(this.catalogues[index]!, migration, reading) };
    return this.planned.plan;
  }

  /** Only the files in hand have one, so that memory does not grow with their number. */
  cacheFor(tables: RunTables): RecordCache {
    if (this.cached?.tables !== tables) this.cached = { tables, cache: new RecordCache() };
    return this.cached.cache;
  }

  get hasCode(): boolean {
    return this.pinned.files.some(({ code }) => hasCode(code));
  }

  /** For a run that has no modules. */
  get plainBuilder(): Builder {
    if (this.hasCode) throw new Error('a batch that has shims came without its graphs');
    return (this.plain ??= new Builder({ pinned: this.pinned, catalogues: this.catalogues, code: [] }));
  }

  /** Throws `Requeue` if the run has modules and this worker does not have the very same. */
  async builder(): Promise<RowBuilder> {
    const { pinned, catalogues } = this;
    if (!this.hasCode) return this.plainBuilder;
    if (this.made) return this.made;
    if (!this.search || Date.now() - this.search.at > LOOK_AGAIN_MS)
      this.search = { at: Date.now(), found: this.findCode() };
    const code = await this.search.found;
    this.lacksCode = !code;
    if (!code) throw new Requeue(LEAVE_MS);
    return (this.made ??= new Sandbox({ pinned, catalogues, code }, this.rowSeconds));
  }

  close(): void {
    this.made?.close?.();
  }
}

interface Entry {
  readonly epoch: number;
  readonly loading: Promise<RunContext>;
  context?: RunContext;
}

/** The contexts of the runs that a worker has in hand. A new epoch reads the catalogue afresh. */
export class RunContexts {
  private readonly byRun = new Map<string, Entry>();

  constructor(
    private readonly runtime: LedgerRuntime,
    private readonly source: CodeSource,
    private readonly dry?: DryTarget,
  ) {}

  /** The runs whose modules this worker does not have. */
  get lacking(): string[] {
    return [...this.byRun].flatMap(([run, { context }]) => (context?.lacksCode ? run : []));
  }

  async of({ run, epoch }: Ticket): Promise<RunContext> {
    let entry = this.byRun.get(run);
    if (!entry || entry.epoch < epoch) {
      this.drop(run);
      this.byRun.set(run, (entry = { epoch, loading: this.load(run) }));
    }
    try {
      return (entry.context = await entry.loading);
    } catch (error) {
      if (this.byRun.get(run) === entry) this.byRun.delete(run);
      throw error;
    }
  }

  keepOnly(runs: readonly string[]): void {
    for (const run of this.byRun.keys()) if (!runs.includes(run)) this.drop(run);
  }

  private drop(run: string): void {
    this.byRun.get(run)?.loading.then(
      (context) => context.close(),
      () => {},
    );
    this.byRun.delete(run);
  }

  private load(run: string): Promise<RunContext> {
    const { runtime, source } = this;
    return runtime.transaction(async (ledger) => {
      const pinned = await readPinned(ledger, run);

      let told = source.ownRun !== undefined && source.ownRun !== run;
      const findCode = async (): Promise<CodeRefs[] | undefined> => {
        const refs = pinned.files.map((file) => file.code);
        const code = await locateCode(refs, source.folder, source.ownRun === run);
        if (code || told) return code;
        told = true;
        const facts = { run, module: modulePaths(refs).join(), migrations: source.folder };
        runtime.log.warn(
          facts,
          "this worker's shims are missing or differ from the run's, so it leaves the run to others: check --migrations",
        );
        return undefined;
      };
      const migrations = pinned.files.map(({ migration }) => migration);
      const catalogues = this.dry?.catalogues ?? (await cataloguesFor(ledger.connection, pinned, migrations));
      return new RunContext(pinned, catalogues, findCode, runtime.settings.rowSeconds, this.dry?.target);
    });
  }
}
