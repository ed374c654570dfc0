import type { Shape } from '../graph/flat.js';
import { describeShape, reviveShape } from '../graph/wire.js';
import type { Migration } from '../migrate/migration.js';
import { compilePlan, type Plan, shapesOf } from '../migrate/plan.js';
import { bindModel } from '../model/bind.js';
import { buildModel } from '../model/build.js';
import type { TypeSpec } from '../model/spec.js';
import type { Model } from '../model/types.js';
import { readCatalogue } from '../postgres/catalogue/index.js';
import { Layout } from '../writer/tables.js';
import { Builder, bindCode, hasCode } from './builder.js';
import type { Ticket } from './payloads.js';
import { type Pinned, readPinned } from './pinned.js';
import type { Site } from './site.js';

export function modelFor(catalogue: readonly TypeSpec[], migration: Migration): Model {
  return migration.declared ? bindModel(migration.declared, catalogue) : buildModel(catalogue, migration.model);
}

/** What a worker compiles once for a run. */
export class RunContext {
  readonly plan: Plan;
  private readonly shapes: Map<string, Shape>;
  private currentLayout?: Layout;
  private loading?: Promise<Builder>;

  constructor(
    readonly pinned: Pinned,
    readonly catalogue: readonly TypeSpec[],
  ) {
    this.plan = compilePlan(modelFor(catalogue, pinned.migration), pinned.migration, pinned.reading.header);
    this.shapes = new Map(shapesOf(this.plan).map((shape) => [describeShape(shape), shape]));
  }

  /** Covers every shape that has been asked for. */
  get layout(): Layout {
    return (this.currentLayout ??= new Layout([...this.shapes.values()], this.pinned.extracts));
  }

  builder(): Promise<Builder> {
    const { plan, pinned } = this;
    this.loading ??= (async () =>
      new Builder(plan, pinned.reading, hasCode(pinned.code) ? await bindCode(plan, pinned.code) : undefined))();
    return this.loading;
  }

  shape(described: string): Shape {
    let shape = this.shapes.get(described);
    if (!shape) {
      this.shapes.set(described, (shape = reviveShape(this.plan.model, described)));
      this.currentLayout = undefined;
    }
    return shape;
  }
}

/** The contexts of the runs that a worker has in hand. A new epoch reads the catalogue afresh. */
export class RunContexts {
  private readonly byRun = new Map<string, { readonly epoch: number; readonly context: Promise<RunContext> }>();

  constructor(private readonly site: Site) {}

  async of({ run, epoch }: Ticket): Promise<RunContext> {
    let entry = this.byRun.get(run);
    if (entry?.epoch !== epoch) this.byRun.set(run, (entry = { epoch, context: this.load(run) }));
    try {
      return await entry.context;
    } catch (error) {
      if (this.byRun.get(run) === entry) this.byRun.delete(run);
      throw error;
    }
  }

  keepOnly(runs: readonly string[]): void {
    for (const run of this.byRun.keys()) if (!runs.includes(run)) this.byRun.delete(run);
  }

  private load(run: string): Promise<RunContext> {
    return this.site.transaction(
      async (ledger) => new RunContext(await readPinned(ledger, run), await readCatalogue(ledger.connection)),
    );
  }
}
