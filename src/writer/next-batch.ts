import { setImmediate } from 'node:timers/promises';
import { allDone } from '../postgres/sql.js';
import type { FlushObserver } from './flush/flush.js';
import { Lookups } from './lookup/lookups.js';
import { normaliseValues } from './lookup/normalise-values.js';
import { prefetch } from './lookup/prefetch.js';
import { WriteResult, type WriteRow } from './outcomes.js';
import type { TablePlan, WritePlan } from './plan/write-plan.js';
import type { Segment } from './segments.js';
import { Simulation } from './simulate/simulation.js';
import type { WriteContext } from './write-context.js';

/** How the writing of a batch overlaps with that of its neighbours. */
export interface Overlap {
  /** From the transaction before this one, which must have committed. */
  readonly planned?: NextBatchPlan;
  /** The batch that will be written next, if it is at hand. */
  nextRows(): readonly WriteRow[] | undefined;
  /** Called while the database is busy. */
  meanwhile(): void;
  onPlanned(plan: NextBatchPlan): void;
}

/** The first simulation of a batch, made during the transaction of the batch before it. */
export class NextBatchPlan {
  constructor(private readonly simulation: Simulation) {}

  /** The simulation, if it still holds. Its guesses are then verified on the target's connection. */
  takeFor(
    { connection, writePlan, lookupSources }: WriteContext,
    { allowedFailures }: Segment,
  ): Simulation | undefined {
    const { tables, result, lookups } = this.simulation;

    if (tables.writePlan !== writePlan || lookupSources.waiting || result.failures > allowedFailures) return undefined;
    lookups.connection = connection;
    return this.simulation;
  }
}

/**
 * Looks up what the next batch needs while this one is written, each table right behind its own statements, and simulates
 * it while the database writes the last table. The lookups hold only if this transaction commits. Those of the last table
 * itself stay guesses.
 */
export class NextBatchPlanner implements FlushObserver {
  private readonly lookups: Lookups;
  private readonly sent: { readonly promise: Promise<void>; readonly resolve: () => void }[];
  private prefetched?: Promise<boolean>;
  private isStopped = false;
  private plan?: NextBatchPlan;

  private constructor(
    private readonly writePlan: WritePlan,
    { connection, lookupSources }: WriteContext,
    private readonly rows: readonly WriteRow[],
    private readonly overlap: Overlap,
  ) {
    this.lookups = new Lookups(connection, lookupSources);
    this.sent = writePlan.tables.map(() => {
      let resolve!: () => void;
      return { promise: new Promise<void>((done) => (resolve = done)), resolve };
    });
  }

  static async of(target: WriteContext, overlap: Overlap): Promise<NextBatchPlanner | undefined> {
    const { connection, writePlan } = target;
    const rows = allowsPlanningAhead(writePlan) ? overlap.nextRows() : undefined;
    if (!rows) return undefined;
    await normaliseValues(connection, writePlan, rows);
    return new NextBatchPlanner(writePlan, target, rows, overlap);
  }

  begin(last: TablePlan): void {
    const sent = async ({ rank }: TablePlan): Promise<void> => {
      await this.sent[Math.min(rank, last.rank - 1)]?.promise;
      if (this.isStopped) throw new Error('the flush has failed');
    };
    // If a lookup fails, so does the flush.
    this.prefetched = prefetch(this.writePlan, this.lookups, this.rows, { last, sent }).then(
      () => true,
      () => false,
    );
  }

  tableSent({ rank }: TablePlan): void {
    this.sent[rank]!.resolve();
  }

  async besideLastWrite(write: () => Promise<void>): Promise<void> {
    if (!(await this.prefetched)) return write();
    // The statement must be on its way first.
    const planning = setImmediate().then(() => {
      const segment = { rows: this.rows, earlier: new WriteResult(), allowedFailures: Infinity };
      this.plan = new NextBatchPlan(new Simulation(this.writePlan, this.lookups, segment));
      this.overlap.meanwhile();
    });
    await allDone([write(), planning]);
  }

  /** Resolves once no lookup is under way. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const { resolve } of this.sent) resolve();
    await this.prefetched;
  }

  /** Call it once the whole batch is written. */
  handOver(): void {
    if (this.plan) this.overlap.onPlanned(this.plan);
  }
}

/** Not where a write can change other tables, or where a lookup counts only under the locks that end with a batch. */
function allowsPlanningAhead({ hasTriggers, tables }: WritePlan): boolean {
  return !hasTriggers && tables.every(({ unguarded, backward }) => !unguarded && backward.length === 0);
}
