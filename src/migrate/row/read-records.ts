// Turns a shimmed row's records back into nodes for the writer, once the hooks have changed them. A hook may also have
// made further records, which are taken in here. The `defaults` and `validate` hooks run as part of this step.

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

/**
 * The records that earlier rows have made. If a shim keeps such a record, an inverse reference must not save it again.
 */
const ofEarlierRows = new WeakSet<object>();

/** Reads the records of one row, after `ShimmedRow.migrate`. */
export class RecordReader {
  /** What the writer is to be told of each record, including the records that hooks have made. */
  private readonly inputs = new Map<object, NodeInput>();
  /** The node from which each of the mapping's own records was made. */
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
    for (const record of this.nodes.keys()) ofEarlierRows.add(record);
    return this.assembler.assemble(this.inputs).graph;
  }

  private add(record: object, base: Shape, joins: boolean): void {
    this.inputs.set(record, { base, values: new Map(), links: new Map(), joins });
  }

  /** Reads every record, and takes in those that a hook has made and joined to them. */
  private read(): void {
    for (const [record, input] of this.inputs) {
      this.readValues(record, input);
      for (const reference of typeOf(record).references) {
        const isFollowed = holdsKey(reference) || leadsToDependents(reference) || this.nodes.has(record);
        if (!isFollowed) continue;
        for (const other of membersOf(record, reference)) {
          const isNew = !this.inputs.has(other) && (holdsKey(reference) || !ofEarlierRows.has(other));
          if (isNew) this.takeIn(other, reference, input);
        }
        if (holdsKey(reference)) this.note(input.links, reference, this.givenLink(record, reference, input));
      }
    }
  }

  /** Adds a record that a hook has made. `via` leads to the record from another, whose input is the last argument. */
  private takeIn(record: object, via: Reference, { base }: NodeInput): void {
    const type = typeOf(record);
    const { lookup, keep } = this.row.plan.restrictions;
    const owned = leadsToDependents(via);
    const isLookup = lookup.has(type) || lookup.has(via) || base.mode === 'find';
    const isSaved = owned && base.mode === 'save' && !keep.has(type);
    const writingMode = isSaved ? 'save' : 'ensure';
    const mode = isLookup ? 'find' : writingMode;
    const unkeyed = isLookup ? 'values' : unkeyedRuleFor(type, ownerReference(record));
    const withNewOwner = (this.addingDefaults && owned && !holdsKey(via)) || undefined;
    this.add(record, this.assembler.unplanned(type, { mode, unkeyed, onDemand: holdsKey(via), withNewOwner }), false);
  }

  /**
   * Notes a value or a link for the writer. A default is only for new records, and never replaces what the row says.
   */
  private note<Key, T>(noted: Map<Key, Given<T>>, key: Key, given: Given<T> | undefined): void {
    if (given === undefined) return;
    if (!this.addingDefaults) noted.set(key, given);
    else if (given && !noted.get(key)) noted.set(key, { initial: given as T });
  }

  private readValues(record: object, { values }: NodeInput): void {
    const type = typeOf(record);
    const node = this.nodes.get(record);
    // A record that a `defaults` hook has made is itself written only as a default, so its values are given plainly.
    const isNew = values.size === 0 && !node;
    for (const column of type.columns) {
      const given = this.givenValue(record, column, node);
      if (isNew && given !== undefined) values.set(column, given);
      else if (!this.addingDefaults || typeof given === 'string') this.note(values, column, given);
    }
    if (node) {
      // A key within a json column, or an `@id`, is no property of the record, so it stays as the row gave it.
      for (const [index, column] of node.shape.columns.entries()) {
        if (isVirtual(column)) values.set(column, node.values[index] as Given<string>);
      }
    } else {
      for (const [column, given] of impliedValues(this.row.plan.model, type)) {
        if (!values.has(column)) values.set(column, given);
      }
    }
    const stray = strayProperty(record);
    if (stray !== undefined) throw shimFailure(`a shim of ${declaredName(type)}`, unknownProperty(type, stray).message);
  }

  /**
   * What to tell the writer of one column. A value that no hook has changed stays as it was built, so a default is
   * still a default.
   */
  private givenValue(record: object, column: Column, node: RowNode | undefined): Given<string> | undefined {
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

  /** What to tell the writer of one reference whose foreign key the record holds. */
  private givenLink(record: object, reference: Reference, { base }: NodeInput): Given<object> | undefined {
    const other = referencedRecord(record, reference);
    if (other === null) return CLEAR;
    const node = this.nodes.get(record);
    if (!other) return node?.part.emptyLinks[base.links.findIndex((link) => link === reference)] ?? undefined;
    if (this.addingDefaults) return base.withNewOwner ? undefined : other;
    const otherNode = this.nodes.get(other);
    return node && otherNode ? linkTo(node.part, otherNode.part, other) : other;
  }

  /**
   * Runs the `defaults` and `validate` hooks. Only the writer knows whether a record will be created, so the defaults
   * are worked out for every record. A record that is valid only without its defaults may be updated, but not created.
   */
  private async runCreationHooks(): Promise<void> {
    const { shims, context } = this.row;
    const reached = new Set(this.writable().keys());
    const defaultRemovers = new Map([...reached].map((record) => [record, defaultRemover(record)]));
    for (const record of reached) {
      addDefaultValues(record);
      for (const hook of shims.hooksFor(typeOf(record), 'defaults')) await hook(record, context);
      for (const dependent of directDependents(record)) if (!ofEarlierRows.has(dependent)) reached.add(dependent);
    }
    this.addingDefaults = true;
    this.read();
    this.linkDefaultDependents();

    for (const [record, input] of this.writable()) {
      try {
        await this.validate(record);
      } catch (error) {
        if (!(error instanceof RowError)) throw error;
        input.uncreatable = plainFault(error);
        const removeDefaults = defaultRemovers.get(record);
        if (input.base.mode !== 'save' || !removeDefaults) continue;
        const hadDefaults = removeDefaults();
        if (!hadDefaults) throw error;
        await this.validate(record);
      }
    }
  }

  /** The records that the writer may create or update. */
  private writable(): Map<object, NodeInput> {
    const writable = new Map<object, NodeInput>();
    for (const [record, input] of this.inputs) if (input.base.mode !== 'find') writable.set(record, input);
    return writable;
  }

  /** Gives plain links to the dependents that `defaults` hooks have made, since such a record is only ever created. */
  private linkDefaultDependents(): void {
    for (const [record, { base, links }] of this.inputs) {
      if (!base.withNewOwner) continue;
      for (const reference of typeOf(record).references.filter(holdsKey)) {
        const other = referencedRecord(record, reference);
        if (other) links.set(reference, other);
      }
    }
  }

  private async validate(record: object): Promise<void> {
    for (const hook of this.row.shims.hooksFor(typeOf(record), 'validate')) await hook(record, this.row.context);
  }
}

/**
 * Notes which of a record's properties are not set yet. Returns a function that unsets those properties again, and
 * tells whether any of them had been set meanwhile.
 */
function defaultRemover(record: object): () => boolean {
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
