import type { Fault } from '../errors.js';
import type { FlatNode, Shape } from '../graph/flat/node.js';
import { decodeNodes, describeShape, reviveShape } from '../graph/flat/wire.js';
import type { IdSpace } from '../ledger/writes/external-ids.js';
import { getOrAdd } from '../maps.js';
import type { Migration } from '../migrate/definition/migration.js';
import { compilePlan, shapesOf } from '../migrate/plan/plan.js';
import type { TypeSpec } from '../model/spec.js';
import type { CompiledModel, RecordType } from '../model/types.js';
import { type Reporting, WritePlan } from '../writer/plan/write-plan.js';
import type { BuiltBatch, QueuedRow } from '../queues/payloads.js';
import type { PinnedFile } from './pinned.js';
import { mergedRefinements, modelFor } from './tables.js';

/** The tables as some of a run's files write them: their model, and every shape that their rows have had. */
export class RunTables {
  readonly model: CompiledModel;
  /** The first file's, which stands for them all. */
  readonly migration: Migration;
  private readonly scope: string;
  private readonly shapes = new Map<string, Shape>();
  private current?: WritePlan;

  constructor(
    catalogue: readonly TypeSpec[],
    files: readonly PinnedFile[],
    private readonly reporting: Reporting,
  ) {
    ({ migration: this.migration, scope: this.scope } = files[0]!);
    this.model = modelFor(catalogue, {
      ...this.migration,
      model: mergedRefinements(files.map(({ migration }) => migration)),
    });
    for (const { migration, reading } of new Map(files.map((file) => [file.pattern, file])).values())
      for (const shape of shapesOf(compilePlan(this.model, migration, reading)))
        this.shapes.set(describeShape(shape), shape);
  }

  get writePlan(): WritePlan {
    return (this.current ??= new WritePlan([...this.shapes.values()], this.reporting));
  }

  idSpaceOf({ spec }: RecordType): IdSpace {
    return { source: this.migration.source!, scope: this.scope, relation: spec.table };
  }

  decode({ shapes, nodes, rows }: BuiltBatch): QueuedRow[] {
    const known = shapes.map((described) => this.shape(described));
    const decoded = decodeNodes(nodes, known);
    const nodeAt = (number: number): FlatNode => decoded[number]!;
    return rows.map(({ 0: row, 1: line, 2: result, 3: cells }) => {
      const graph = Array.isArray(result) ? result.map(nodeAt) : undefined;
      return { row, line, cells, graph, fault: graph || !result ? undefined : (result as Fault) };
    });
  }

  private shape(described: string): Shape {
    if (!this.shapes.has(described)) this.current = undefined;
    return getOrAdd(this.shapes, described, () => reviveShape(this.model, described));
  }
}
