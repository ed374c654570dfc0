import type { Fault } from '../errors.js';
import type { FlatNode, Shape } from '../graph/flat/node.js';
import { decodeNodes, describeShape, reviveShape } from '../graph/flat/wire.js';
import type { IdSpace } from '../ledger/writes/external-ids.js';
import { getOrAdd } from '../maps.js';
import type { Migration } from '../migrate/definition/migration.js';
import { compilePlan, shapesOf } from '../migrate/plan/plan.js';
import type { TypeSpec } from '../model/spec.js';
import type { CompiledModel, RecordType } from '../model/types.js';
import type { BuiltBatch, QueuedRow } from '../queues/payloads.js';
import { type Reporting, WritePlan } from '../writer/plan/write-plan.js';
import { fileByIndex, type PinnedFile } from './pinned.js';
import { mergedRefinements, modelFor } from './tables.js';

/**
 * The application's tables as some of a run's files write them: the model, and the writer's plan for every shape of
 * record that their rows have had so far. A shim can make records of a new shape, and the plan is then made again.
 */
export class RunTables {
  readonly model: CompiledModel;
  /** The first file's migration. The files agree on their scope, session and source, so it stands for them all. */
  readonly migration: Migration;
  private readonly scope: string;
  private readonly shapes = new Map<string, Shape>();
  private plan?: WritePlan;

  constructor(
    catalogue: readonly TypeSpec[],
    files: readonly PinnedFile[],
    private readonly reporting: Reporting,
  ) {
    const first = fileByIndex({ files }, 0);
    this.migration = first.migration;
    this.scope = first.scope;
    this.model = modelFor(catalogue, {
      ...this.migration,
      model: mergedRefinements(files.map(({ migration }) => migration)),
    });
    // The files that one pattern has picked share a migration, so one of them is enough.
    const onePerPattern = new Map(files.map((file) => [file.pattern, file]));
    for (const { migration, reading } of onePerPattern.values()) {
      for (const shape of shapesOf(compilePlan(this.model, migration, reading)))
        this.shapes.set(describeShape(shape), shape);
    }
  }

  get writePlan(): WritePlan {
    this.plan ??= new WritePlan([...this.shapes.values()], this.reporting);
    return this.plan;
  }

  /** Where the ledger keeps the `@id`s of a type's records. */
  idSpaceOf({ spec }: RecordType): IdSpace {
    return { source: this.migration.source!, scope: this.scope, relation: spec.table };
  }

  /** Turns a built batch into the rows that the writer takes. */
  decode({ shapes, nodes, rows }: BuiltBatch): QueuedRow[] {
    const known = shapes.map((described) => this.shape(described));
    const decoded = decodeNodes(nodes, known);
    const nodeAt = (number: number): FlatNode => decoded[number]!;
    // An object pattern reads the tuple without the iterator that an array pattern would make for every row.
    return rows.map(({ 0: row, 1: line, 2: result, 3: cells }) => {
      const graph = Array.isArray(result) ? result.map(nodeAt) : undefined;
      return { row, line, cells, graph, fault: graph || !result ? undefined : (result as Fault) };
    });
  }

  private shape(described: string): Shape {
    if (!this.shapes.has(described)) this.plan = undefined;
    return getOrAdd(this.shapes, described, () => reviveShape(this.model, described));
  }
}
