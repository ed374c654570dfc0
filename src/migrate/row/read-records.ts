import { plainFault, RowError } from '../../errors.js';
import { type Assembler, type NodeInput, unkeyedRuleFor } from '../../graph/flat/assemble.js';
import { CLEAR, type FlatGraph, type Given, impliedValues, keyText, type Shape } from '../../graph/flat/node.js';
import { unknownProperty } from '../../model/names.js';
import { addDefaultValues, strayProperty } from '../../model/records/lifecycle.js';
import { assign } from '../../model/records/links.js';
import { directDependents, ownerReference } from '../../model/records/ownership.js';
import { membersOf, referencedRecord, typeOf, valueIn, valuesOf } from '../../model/records/state.js';
import { type Column, declaredName, holdsKey, leadsToDependents, type Reference } from '../../model/types.js';
import { valueOf } from '../../model/values/typed.js';
import { isVirtual } from '../../model/virtual-columns.js';
import { PropertyReader } from '../plan/property-reader.js';
import { linkTo, type RowNode } from './row-graph.js';
import type { ShimmedRow } from './shimmed-row.js';
import { shimFailure } from './shims.js';

/** Records that earlier rows have made. A shim that keeps one must not have it saved again through an inverse. */
const spent = new WeakSet<object>();

/** Reads what a row's records say once the hooks have had them, with the `defaults` and `validate` hooks. */
export class RecordReader {
  private readonly all = new Map<object, NodeInput>();
  private readonly nodes = new Map<object, RowNode>();
  /** Set while what the `defaults` hooks have added is being read. */
  private addingDefaults = false;

  constructor(
    private readonly row: ShimmedRow,
    private readonly assembler: Assembler,
  ) {
    for (const [node, record] of row.records) this.nodes.set(record, node);
  }

  /** Throws `RowError`. */
  async graph(): Promise<FlatGraph> {
    for (const [record, { shape }] of this.nodes) this.add(record, shape, true);
    this.read();
    if (this.row.shims.has('defaults') || this.row.shims.has('validate')) await this.runCreationHooks();
    for (const record of this.nodes.keys()) spent.add(record);
    return this.assembler.assemble(this.all).graph;
  }

  private add(record: object, base: Shape, joins: boolean): void {
    this.all.set(record, { base, values: new Map(), links: new Map(), joins });
  }

  /** Reads every record, and takes in those that a hook has made and joined to them. */
  private read(): void {
    for (const [record, statement] of this.all) {
      this.readValues(record, statement);
      for (const reference of typeOf(record).references) {
        const follows = holdsKey(reference) || leadsToDependents(reference) || this.nodes.has(record);
        for (const other of follows ? membersOf(record, reference) : []) {
          if (!this.all.has(other) && (holdsKey(reference) || !spent.has(other)))
            this.takeIn(other, reference, statement);
        }
        if (holdsKey(reference)) this.say(statement.links, reference, this.linkOf(record, reference, statement));
      }
    }
  }

  private takeIn(record: object, via: Reference, { base }: NodeInput): void {
    const type = typeOf(record);
    const { lookup, keep } = this.row.plan.restrictions;
    const owned = leadsToDependents(via);
    const isLookup = lookup.has(type) || lookup.has(via) || base.mode === 'find';
    const mode = isLookup ? 'find' : owned && base.mode === 'save' && !keep.has(type) ? 'save' : 'ensure';
    const unkeyed = isLookup ? 'values' : unkeyedRuleFor(type, ownerReference(record));
    const withNewOwner = (this.addingDefaults && owned && !holdsKey(via)) || undefined;
    this.add(record, this.assembler.unplanned(type, { mode, unkeyed, onDemand: holdsKey(via), withNewOwner }), false);
  }

  /** A default never replaces what the row itself says. */
  private say<Key, T>(said: Map<Key, Given<T>>, key: Key, given: Given<T> | undefined): void {
    if (given === undefined) return;
    if (!this.addingDefaults) said.set(key, given);
    else if (given && !said.get(key)) said.set(key, { initial: given as T });
  }

  private readValues(record: object, { values }: NodeInput): void {
    const type = typeOf(record);
    const node = this.nodes.get(record);
    // Where a default made the record, its own values are plain: it is itself written only as a default.
    const isNew = values.size === 0 && !node;
    for (const column of type.columns) {
      const given = this.valueOf(record, column, node);
      if (isNew && given !== undefined) values.set(column, given);
      else if (!this.addingDefaults || typeof given === 'string') this.say(values, column, given);
    }
    // A key within a json column, or an `@id`, is no property, so it is as the row gave it.
    node?.shape.columns.forEach(
      (column, index) => isVirtual(column) && values.set(column, node.values[index] as Given<string>),
    );
    if (!node)
      for (const [column, given] of impliedValues(this.row.plan.model, type))
        if (!values.has(column)) values.set(column, given);
    const stray = strayProperty(record);
    if (stray !== undefined) throw shimFailure(`a shim of ${declaredName(type)}`, unknownProperty(type, stray).message);
  }

  private valueOf(record: object, column: Column, node: RowNode | undefined): Given<string> | undefined {
    const value = valueIn(record, column);
    const index = node?.shape.columns.indexOf(column) ?? -1;
    const built = node?.values[index];
    const text = keyText(built);
    if (value === undefined) return text === undefined ? built : null;
    if (column.computed) return undefined;
    if (value === null) return CLEAR;
    if (text !== undefined && value === valueOf(column, text)) return built;
    const reader = node?.part.assignments[index]?.reader ?? PropertyReader.ofUnmapped(column);
    return reader.convertFromHook(value);
  }

  private linkOf(record: object, reference: Reference, { base }: NodeInput): Given<object> | undefined {
    const other = referencedRecord(record, reference);
    if (other === null) return CLEAR;
    if (!other)
      return this.nodes.get(record)?.part.emptyLinks[base.links.findIndex((link) => link === reference)] ?? undefined;
    const [holder, target] = [this.nodes.get(record), this.nodes.get(other)];
    if (this.addingDefaults) return this.all.get(record)!.base.withNewOwner ? undefined : other;
    return holder && target ? linkTo(holder.part, target.part, other) : other;
  }

  /**
   * Whether a record will be created is known only to the writer. So the defaults are worked out for every record, and
   * one that is valid only without them is marked as one that may be updated but not created.
   */
  private async runCreationHooks(): Promise<void> {
    const { shims, context } = this.row;
    const written = (): object[] => [...this.all].flatMap(([record, { base }]) => (base.mode === 'find' ? [] : record));
    const reached = new Set(written());
    const before = new Map([...reached].map((record) => [record, snapshot(record)]));
    for (const record of reached) {
      addDefaultValues(record);
      for (const hook of shims.of(typeOf(record), 'defaults')) await hook(record, context);
      for (const dependent of directDependents(record)) if (!spent.has(dependent)) reached.add(dependent);
    }
    this.addingDefaults = true;
    this.read();
    for (const [record, { base, links }] of this.all) {
      if (!base.withNewOwner) continue;
      for (const reference of typeOf(record).references.filter(holdsKey)) {
        if (referencedRecord(record, reference)) links.set(reference, referencedRecord(record, reference)!);
      }
    }

    const validate = async (record: object): Promise<void> => {
      for (const hook of shims.of(typeOf(record), 'validate')) await hook(record, context);
    };
    for (const record of written()) {
      const statement = this.all.get(record)!;
      try {
        await validate(record);
      } catch (error) {
        if (!(error instanceof RowError)) throw error;
        statement.uncreatable = plainFault(error);
        if (statement.base.mode !== 'save' || !before.has(record)) continue;
        if (!before.get(record)!()) throw error;
        await validate(record);
      }
    }
  }
}

/** Returns a function that takes away what has been set on the record since, and tells whether there was any. */
function snapshot(record: object): () => boolean {
  const { columns, references } = typeOf(record);
  const unsetColumns = columns.filter((column) => valueIn(record, column) === undefined);
  const unsetReferences = references.filter((reference) => !reference.many && !referencedRecord(record, reference));
  return () => {
    const values = unsetColumns.filter((column) => valueIn(record, column) !== undefined);
    const links = unsetReferences.filter((reference) => referencedRecord(record, reference));
    for (const { name } of values) delete valuesOf(record)[name];
    for (const reference of links) assign(record, reference, undefined);
    return values.length + links.length > 0;
  };
}
