// Overlaps two batches: while the database writes one batch, the writer looks up and simulates the next. This only
// saves time, since the next batch's own transaction still verifies and rechecks the simulation.

import { setImmediate } from 'node:timers/promises';
import { allDone } from '../postgres/sql.js';
import type { FlushObserver } from './flush/flush.js';
import { Lookups } from './lookup/lookups.js';
import { normaliseValues } from './lookup/normalise-values.js';
import { prefetch } from './lookup/prefetch.js';
import { WriteResult, type WriteRow } from './outcomes.js';
import type { TablePlan } from './plan/table-plan.js';
import type { WritePlan } from './plan/write-plan.js';
import type { Segment } from './simulate/segment.js';
import { Simulation } from './simulate/simulation.js';
import type { WriteContext } from './write-context.js';

/** How the writing of a batch overlaps with that of its neighbours. */
export interface Overlap {
  /** The plan that was made for this batch in the previous transaction, which must have committed. */
  readonly planned?: NextBatchPlan;
  /** The batch that will be written next, if it is available yet. */
  nextBatch(): NextBatch | undefined;
}

export interface NextBatch {
  readonly rows: readonly WriteRow[];
  /** Called while the database is busy, so that the caller can do other work. */
  meanwhile(): void;
  /** Receives this batch's plan once the batch before it is written. */
  onPlanned(plan: NextBatchPlan): void;
}

/** The first simulation of a batch, made during the transaction of the batch before it. */
export class NextBatchPlan {
  constructor(private readonly simulation: Simulation) {}

  /** Returns the simulation if it still applies, and points its lookups at the context's connection for verifying. */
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
 * Makes the next batch's plan during a flush. It looks up each table right behind the statements that write that table,
 * and simulates the next batch while the database writes the last table. The lookups are valid only if this transaction
 * commits. Lookups in the last table itself remain guesses.
 */
export class NextBatchPlanner implements FlushObserver {
  private readonly lookups: Lookups;
  /** By table rank: raised once the flush has sent the table's statements. */
  private readonly sent: Signal[];
  /** Resolves to whether the prefetch succeeded. */
  private prefetched?: Promise<boolean>;
  private isStopped = false;
  private plan?: NextBatchPlan;

  private constructor(
    private readonly writePlan: WritePlan,
    { connection, lookupSources }: WriteContext,
    private readonly batch: NextBatch,
  ) {
    this.lookups = new Lookups(connection, lookupSources);
    this.sent = writePlan.tables.map(newSignal);
  }

  /** Returns undefined if the next batch is not available yet, or if these tables do not allow planning ahead. */
  static async create(context: WriteContext, overlap: Overlap): Promise<NextBatchPlanner | undefined> {
    const { connection, writePlan } = context;
    const batch = allowsPlanningAhead(writePlan) ? overlap.nextBatch() : undefined;
    if (!batch) return undefined;
    await normaliseValues(connection, writePlan, batch.rows);
    return new NextBatchPlanner(writePlan, context, batch);
  }

  begin(last: TablePlan): void {
    const untilSent = async ({ rank }: TablePlan): Promise<void> => {
      await this.sent[Math.min(rank, last.rank - 1)]?.promise;
      if (this.isStopped) throw new Error('the flush has failed');
    };
    // A failed lookup can be ignored here, because it fails the flush as well.
    this.prefetched = prefetch(this.writePlan, this.lookups, this.batch.rows, { last, untilSent }).then(
      () => true,
      () => false,
    );
  }

  tableSent({ rank }: TablePlan): void {
    this.sent[rank]!.resolve();
  }

  async duringLastWrite(write: () => Promise<void>): Promise<void> {
    if (!(await this.prefetched)) return write();
    // Simulating blocks the event loop, so let the statement go out first.
    const planning = setImmediate().then(() => {
      const segment = { rows: this.batch.rows, earlier: new WriteResult(), allowedFailures: Infinity };
      this.plan = new NextBatchPlan(new Simulation(this.writePlan, this.lookups, segment));
      this.batch.meanwhile();
    });
    await allDone([write(), planning]);
  }

  /** Resolves once no lookup is under way. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const { resolve } of this.sent) resolve();
    await this.prefetched;
  }

  /** Gives the plan to the overlap. Call it once the whole batch is written. */
  handOver(): void {
    if (this.plan) this.batch.onPlanned(this.plan);
  }
}

interface Signal {
  readonly promise: Promise<void>;
  readonly resolve: () => void;
}

function newSignal(): Signal {
  let resolve!: () => void;
  const promise = new Promise<void>((done) => {
    resolve = done;
  });
  return { promise, resolve };
}

/**
 * Planning ahead is unsafe where a write can change other tables, or where a lookup is valid only under the locks that
 * end with a batch.
 */
function allowsPlanningAhead({ hasTriggers, tables }: WritePlan): boolean {
  return !hasTriggers && tables.every(({ locking, flush }) => !locking.unguarded && flush.backward.length === 0);
}
