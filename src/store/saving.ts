// A store's `create`, `update`, `save` and `ensureExists`. A call gathers the records that must be written together,
// finds out which of them exist, validates them, and sends them through the writer as one row.

import { RowgraftError } from '../errors.js';
import { type NodeInput, unkeyedRuleFor } from '../graph/flat/assemble.js';
import { type FlatNode, linkedNode } from '../graph/flat/node.js';
import { Visitor } from '../graph/visitor.js';
import { getOrAdd } from '../maps.js';
import { addDefaultValues, checkComplete, checkValues, hasIdentifier, hooksFor } from '../model/records/lifecycle.js';
import { directDependents, ownerOf, ownerReference, ownersAbove } from '../model/records/ownership.js';
import { printRecord } from '../model/records/printing.js';
import { membersOf, typeOf, valueIn } from '../model/records/state.js';
import { type Column, holdsKey, leadsToDependents, primaryKeyOf } from '../model/types.js';
import { textOf } from '../model/values/typed.js';
import { recordOf } from '../writer/state/node-state.js';
import { wasCreated } from '../writer/state/saved-values.js';
import type { StoredValues } from './fetched-values.js';
import { findStored, hasPrimaryKey } from './finding.js';
import { type Session, throwIfFailed } from './session.js';

export type Operation = 'create' | 'update' | 'save' | 'ensureExists';

/** One call that writes records. */
export class Saving {
  /** The records whose state is to be stored. All others are only created if they do not exist. */
  private readonly changing = new Set<object>();
  /** Every record that goes to the writer: the changing records, and the records that they need. */
  private readonly reached = new Set<object>();
  /** The stored values of the reached records that exist. */
  private readonly stored = new Map<object, StoredValues>();
  /** The columns of each new record that defaults have filled. */
  private readonly defaulted = new Map<object, Column[]>();

  constructor(
    private readonly session: Session,
    private readonly operation: Operation,
    private readonly given: readonly object[],
  ) {}

  async run(): Promise<void> {
    const { session, operation, given } = this;
    for (const record of given) this.checkIdentifier(record);
    if (operation !== 'ensureExists') this.markChanging();
    let pending = new Set(operation === 'ensureExists' ? given : this.changing);
    while (pending.size > 0) pending = await this.reach(pending);
    await this.validate();

    const nodes = await this.write();
    this.checkDistinct(nodes);
    for (const [record, node] of nodes) {
      session.deleted.delete(record);
      const values = session.storedValues(typeOf(record), node);
      session.savedValues.set(record, this.isWritten(record) ? values : primaryValues(record, values));
    }
  }

  /** A record is saved as part of its topmost owner, so that owner and all its dependents are changing. */
  private markChanging(): void {
    for (const record of this.given) this.changing.add([...ownersAbove(record)].at(-1) ?? record);
    for (const record of this.changing) {
      for (const dependent of directDependents(record)) this.changing.add(dependent);
    }
  }

  private async validate(): Promise<void> {
    for (const record of this.reached) {
      if (!this.isWritten(record)) continue;
      checkValues(record);
      if (!this.stored.has(record) && !mayMatchThroughOwner(record, this.stored)) checkComplete(record);
      for (const hook of hooksFor(record, 'validate')) await hook(record);
    }
  }

  /** Sends the reached records through the writer, and returns the node of each. */
  private async write(): Promise<Map<object, FlatNode>> {
    const { session, operation, given } = this;
    const inputs = new Map([...this.reached].map((record) => [record, this.nodeInput(record)]));
    const { nodes, graph } = session.assembler.assemble(inputs);
    // Referenced records come first, so that the writer need not recurse down a long chain.
    const ordered = new Visitor<FlatNode>(({ links }) => links.map(linkedNode), { childrenFirst: true });
    ordered.visitAll(graph);
    const [outcome] = await session.write(graph.length > 0 ? [[...ordered.visited.keys()]] : []);
    if (outcome) throwIfFailed(outcome);
    // Another client may have created a record since it was looked for.
    const raced = operation === 'create' && given.find((record) => !wasCreated(nodes.get(record)!));
    if (raced) throw new RowgraftError(`${printRecord(raced)} cannot be created: it already exists`);
    return nodes;
  }

  /** Refuses two records to be created, or two dependents of one owner, that share a key and would silently merge. */
  private checkDistinct(nodes: ReadonlyMap<object, FlatNode>): void {
    const ownersByWritten = new Map<unknown, Set<object | undefined>>();
    for (const record of this.changing) {
      const owner = ownerOf(record);
      const written = recordOf(nodes.get(record)!);
      if (!owner && this.operation !== 'create') continue;
      const owners = getOrAdd(ownersByWritten, written, () => new Set());
      if (owners.has(owner)) {
        throw new RowgraftError(`${printRecord(record)} has the same key as another record of this call`);
      }
      owners.add(owner);
    }
  }

  private checkIdentifier(record: object): void {
    if (this.operation === 'create' && (hasIdentifier(record) || this.session.savedValues.has(record))) {
      throw new RowgraftError(`${printRecord(record)} cannot be created: it already has an identifier`);
    }
    if (this.operation === 'update' && !hasPrimaryKey(this.session, record)) {
      throw new RowgraftError(
        `${printRecord(record)} cannot be updated without its primary key: use save, or find it first`,
      );
    }
  }

  private isWritten(record: object): boolean {
    return this.changing.has(record) || !this.stored.has(record);
  }

  /**
   * Finds out which of the records exist, gives the others their defaults, and goes on to the records that they need.
   * Returns the needed records that have not been looked up yet, because a hook has only just linked them.
   */
  private async reach(records: Set<object>): Promise<Set<object>> {
    // Looking a whole chain up at once saves a round trip for every link of it.
    const lookedUp = new Set(records);
    for (const record of lookedUp) {
      for (const other of this.needs(record)) if (!this.reached.has(other)) lookedUp.add(other);
    }
    const found = await findStored(this.session, lookedUp, (record) => !this.changing.has(record));

    const later = new Set<object>();
    // The loop also comes to the records that it adds to `records`.
    for (const record of records) {
      this.reached.add(record);
      const stored = found.get(record);
      if (stored) this.stored.set(record, stored);
      this.checkExistence(record);
      if (!stored) await this.addDefaults(record);
      if (!this.isWritten(record)) continue;
      if (this.changing.has(record)) for (const dependent of directDependents(record)) this.changing.add(dependent);
      for (const other of this.needs(record)) {
        if (this.reached.has(other)) continue;
        if (lookedUp.has(other)) records.add(other);
        else later.add(other);
      }
    }
    return later;
  }

  private checkExistence(record: object): void {
    const exists = this.stored.has(record);
    const isWrong = this.operation === 'create' ? exists : this.operation === 'update' && !exists;
    if (!isWrong || !this.given.includes(record)) return;
    const problem = exists ? 'cannot be created: it already exists' : 'cannot be updated: it does not exist';
    throw new RowgraftError(`${printRecord(record)} ${problem}`);
  }

  /** The records that must go to the writer whenever this record is written. */
  private needs(record: object): object[] {
    return typeOf(record).references.flatMap((reference) => {
      const follows =
        holdsKey(reference) ||
        reference.owner ||
        leadsToDependents(reference) ||
        (reference.join && this.changing.has(record));
      return follows ? membersOf(record, reference) : [];
    });
  }

  private async addDefaults(record: object): Promise<void> {
    const unset = typeOf(record).columns.filter((column) => valueIn(record, column) == null);
    addDefaultValues(record);
    for (const hook of hooksFor(record, 'defaults')) await hook(record);
    const filled = unset.filter((column) => valueIn(record, column) != null);
    this.defaulted.set(record, filled);
  }

  private nodeInput(record: object): NodeInput {
    const { session } = this;
    const type = typeOf(record);
    const stored = this.stored.get(record);
    const changes = this.changing.has(record);
    if (stored && !changes) return this.referenceTo(record, stored);
    const rule = unkeyedRuleFor(type, ownerReference(record));
    const rules = { mode: changes ? 'save' : 'ensure', unkeyed: changes && rule === 'values' ? 'add' : rule } as const;
    const nodeInput = session.nodeInput(record, rules, type.columns, changes);
    // A default can complete a key, and the record that it then matches keeps its own values.
    for (const column of this.defaulted.get(record) ?? []) {
      const text = nodeInput.values.get(column);
      if (typeof text === 'string') nodeInput.values.set(column, { fill: text });
    }
    // A value that was only fetched must not overwrite what the application has stored since.
    for (const column of session.fetched.unchangedColumns(record, stored)) {
      const text = nodeInput.values.get(column);
      if (typeof text === 'string') nodeInput.values.set(column, { initial: text });
      else nodeInput.values.delete(column);
    }
    return nodeInput;
  }

  /** The input that finds a stored record which is only referred to, by the first of its complete keys. */
  private referenceTo(record: object, stored: StoredValues): NodeInput {
    const type = typeOf(record);
    const nodeInput = this.session.nodeInput(record, { mode: 'find', unkeyed: 'values' }, []);
    const key = type.keys.find(
      ({ columns, predicate }) => !predicate && columns.every(({ name }) => stored.get(name) != null),
    );
    for (const column of key?.columns ?? type.columns) {
      if (stored.get(column.name) != null) nodeInput.values.set(column, textOf(column, stored.get(column.name)));
    }
    return nodeInput;
  }
}

/** Whether a dependent's stored owner holds a foreign key that is set. The writer then matches the dependent by it. */
function mayMatchThroughOwner(record: object, stored: ReadonlyMap<object, StoredValues>): boolean {
  const reference = ownerReference(record);
  if (!reference || holdsKey(reference)) return false;
  const owner = ownerOf(record);
  const ownerValues = owner && stored.get(owner);
  return reference.inverse.foreignKey!.columns.every(({ name }) => ownerValues?.get(name) != null);
}

function primaryValues(record: object, values: StoredValues): StoredValues {
  return new Map((primaryKeyOf(typeOf(record))?.columns ?? []).map(({ name }) => [name, values.get(name)]));
}
