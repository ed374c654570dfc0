import { RowError } from '../errors.js';
import { Assembler, type NodeInput, type Rules } from '../graph/flat/assemble.js';
import { CLEAR, type FlatGraph, type FlatNode, impliedValues, mapGiven, type Shape } from '../graph/flat/node.js';
import { describeShape, reviveShape } from '../graph/flat/wire.js';
import { getOrAdd } from '../maps.js';
import { referent, typeOf, valueIn } from '../model/records/state.js';
import { type Column, type CompiledModel, holdsKey, type RecordType } from '../model/types.js';
import { canonicalText } from '../model/values/canonical.js';
import { textOf, valueOf } from '../model/values/typed.js';
import type { Connection } from '../postgres/sql.js';
import type { Outcome } from '../writer/outcomes.js';
import { WritePlan } from '../writer/plan/write-plan.js';
import { savedTexts } from '../writer/state/saved-values.js';
import { writeRows } from '../writer/write-rows.js';
import type { FetchedValues, StoredValues } from './fetched-values.js';

/** The library's work in one transaction: records go to the writer, and what it learns is held until the commit. */
export class Session {
  readonly assembler = new Assembler();
  /** What to give each record once the transaction has committed. */
  readonly savedValues = new Map<object, StoredValues>();
  /** For each deleted record: what takes it out of the graph in memory, once the transaction has committed. */
  readonly deleted = new Map<object, () => void>();
  private readonly boundShapes = new Map<Shape, Shape>();

  /** `bound` is the records' model as it lies on the real tables. */
  constructor(
    readonly connection: Connection,
    readonly own: CompiledModel,
    readonly bound: CompiledModel,
    readonly fetched: FetchedValues,
    private readonly isJoined: boolean,
  ) {}

  /** A record's value, or for its primary key what an earlier call of this transaction gave it. */
  value(record: object, column: Column): unknown {
    const value = valueIn(record, column);
    const isPrimary = typeOf(record).keys[0]?.primary && typeOf(record).keys[0]!.columns.includes(column);
    return value ?? (isPrimary ? this.savedValues.get(record)?.get(column.name) : undefined) ?? value;
  }

  /** What a record holds for some columns, with the references that fill them. */
  nodeInput(record: object, rules: Rules, columns: readonly Column[], joins = false): NodeInput {
    const type = typeOf(record);
    const base = this.assembler.unplanned(type, rules);
    const nodeInput: NodeInput = { base, values: new Map(), links: new Map(), joins };
    for (const column of columns) {
      const value = column.computed ? undefined : this.value(record, column);
      if (value !== undefined) nodeInput.values.set(column, value === null ? CLEAR : textOf(column, value));
    }
    for (const reference of type.references.filter(holdsKey)) {
      const other = referent(record, reference);
      if (other !== undefined && reference.foreignKey.columns.some((column) => columns.includes(column))) {
        nodeInput.links.set(reference, other ?? CLEAR);
      }
    }
    for (const [column, given] of impliedValues(this.own, type)) {
      if (!nodeInput.values.has(column)) nodeInput.values.set(column, given);
    }
    return nodeInput;
  }

  /** Puts graphs through the writer that runs use, each as one row. */
  async write(graphs: readonly FlatGraph[]): Promise<Outcome[]> {
    if (graphs.length === 0) return [];
    if (this.bound !== this.own) for (const graph of graphs) for (const node of graph) this.bind(node);
    const writePlan = new WritePlan([...new Set(graphs.flatMap((graph) => graph.map(({ shape }) => shape)))], {
      wholeRecords: true,
    });
    const rows = graphs.map((graph, index) => ({ row: index + 1, graph, lastChance: true }));
    const flushSettings = { leavesDeferred: this.isJoined };
    return (await writeRows({ connection: this.connection, writePlan, lookupSources: {}, flushSettings }, { rows }))
      .outcomes;
  }

  /** The values of the record that a written node came to. */
  storedValues(type: RecordType, node: FlatNode): StoredValues {
    const texts = savedTexts(node) ?? [];
    const stored = new Map(node.shape.type.columns.map(({ name, index }) => [name, texts[index]]));
    return new Map(
      type.columns.map((column) => {
        const text = stored.get(column.name);
        return [column.name, text == null ? null : valueOf(column, text)];
      }),
    );
  }

  committed(): void {
    for (const [record, values] of this.savedValues) this.fetched.fillIn(record, values);
    this.savedValues.clear();
    for (const forget of this.deleted.values()) forget();
    this.deleted.clear();
  }

  private bind(node: FlatNode): void {
    const shape = getOrAdd(this.boundShapes, node.shape, () => reviveShape(this.bound, describeShape(node.shape)));
    const values = node.values.map((given, index) =>
      mapGiven(given, (text) => canonicalText(shape.columns[index]!, text)),
    );
    Object.assign(node, { shape, values });
  }
}

export function throwIfFailed(outcome: Outcome): void {
  if (outcome.kind === 'failed') throw new RowError(outcome.fault);
}
