// What a store's calls share within one transaction. Records go to the writer at once, but the ids and values that come
// back are held here until the commit, so that a rollback leaves no ids on the records in memory.

import { RowError } from '../errors.js';
import { Assembler, type NodeInput, type Rules } from '../graph/flat/assemble.js';
import { CLEAR, type FlatGraph, type FlatNode, impliedValues, mapGiven, type Shape } from '../graph/flat/node.js';
import { describeShape, reviveShape } from '../graph/flat/wire.js';
import { getOrAdd } from '../maps.js';
import { referencedRecord, typeOf, valueIn } from '../model/records/state.js';
import { type Column, type CompiledModel, holdsKey, type RecordType } from '../model/types.js';
import { canonicalText } from '../model/values/canonical.js';
import { textOf, valueOf } from '../model/values/typed.js';
import type { Connection } from '../postgres/sql.js';
import type { Outcome } from '../writer/outcomes.js';
import { WritePlan } from '../writer/plan/write-plan.js';
import { savedTexts } from '../writer/state/saved-values.js';
import { writeRows } from '../writer/write-rows.js';
import type { FetchedValues, StoredValues } from './fetched-values.js';

export class Session {
  readonly assembler = new Assembler();
  /** What to give each record once the transaction has committed. */
  readonly savedValues = new Map<object, StoredValues>();
  /** For each deleted record, the function that unlinks it in memory once the transaction has committed. */
  readonly deleted = new Map<object, () => void>();
  private readonly boundShapes = new Map<Shape, Shape>();

  constructor(
    readonly connection: Connection,
    /** The model that the records belong to. */
    readonly model: CompiledModel,
    /** The same model as it lies on the real tables. It differs from `model` only if that was declared. */
    readonly boundModel: CompiledModel,
    readonly fetched: FetchedValues,
    /** The transaction is the caller's, so deferred constraints are left for the caller's commit to check. */
    private readonly isJoined: boolean,
  ) {}

  /** A record's value, or for its primary key what an earlier call of this transaction gave it. */
  value(record: object, column: Column): unknown {
    const value = valueIn(record, column);
    if (value != null) return value;
    const [firstKey] = typeOf(record).keys;
    const isPrimary = firstKey?.primary && firstKey.columns.includes(column);
    return isPrimary ? (this.savedValues.get(record)?.get(column.name) ?? value) : value;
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
      const other = referencedRecord(record, reference);
      if (other !== undefined && reference.foreignKey.columns.some((column) => columns.includes(column))) {
        nodeInput.links.set(reference, other ?? CLEAR);
      }
    }
    for (const [column, given] of impliedValues(this.model, type)) {
      if (!nodeInput.values.has(column)) nodeInput.values.set(column, given);
    }
    return nodeInput;
  }

  /** Puts graphs through the writer that runs use, each as one row. */
  async write(graphs: readonly FlatGraph[]): Promise<Outcome[]> {
    if (graphs.length === 0) return [];
    const nodes = graphs.flat();
    if (this.boundModel !== this.model) for (const node of nodes) this.bind(node);
    const shapes = new Set(nodes.map(({ shape }) => shape));
    const writePlan = new WritePlan([...shapes], { wholeRecords: true });
    const rows = graphs.map((graph, index) => ({ row: index + 1, graph, lastChance: true }));
    const flushSettings = { leavesDeferred: this.isJoined };
    const context = { connection: this.connection, writePlan, lookupSources: {}, flushSettings };
    const { outcomes } = await writeRows(context, { rows });
    return outcomes;
  }

  /** The stored values of the record that the writer found or created for a node. */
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

  /** Applies what the transaction did to the records in memory. */
  committed(): void {
    for (const [record, values] of this.savedValues) this.fetched.fillIn(record, values);
    this.savedValues.clear();
    for (const forget of this.deleted.values()) forget();
    this.deleted.clear();
  }

  /** Moves a node from the declared model to the bound model, whose columns have the types of the real tables. */
  private bind(node: FlatNode): void {
    const shape = getOrAdd(this.boundShapes, node.shape, () => reviveShape(this.boundModel, describeShape(node.shape)));
    const values = node.values.map((given, index) =>
      mapGiven(given, (text) => canonicalText(shape.columns[index]!, text)),
    );
    Object.assign(node, { shape, values });
  }
}

export function throwIfFailed(outcome: Outcome): void {
  if (outcome.kind === 'failed') throw new RowError(outcome.fault);
}
