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

/** One call that writes records: it works out what must be written with them, and writes it all as one row. */
export class Saving {
  /** The records whose state is to be stored. All others are only created if they do not exist. */
  private readonly changing = new Set<object>();
  private readonly reached = new Set<object>();
  private readonly stored = new Map<object, StoredValues>();
  private readonly defaulted = new Map<object, Column[]>();

  constructor(
    private readonly session: Session,
    private readonly operation: Operation,
    private readonly given: readonly object[],
  ) {}

  async run(): Promise<void> {
    const { session, operation, given } = this;
    for (const record of given) this.checkIdentifier(record);
    let next = new Set(
      operation === 'ensureExists' ? given : given.map((record) => [record, ...ownersAbove(record)].at(-1)!),
    );
    if (operation !== 'ensureExists') {
      for (const top of next) this.changing.add(top);
      for (const record of this.changing)
        for (const dependent of directDependents(record)) this.changing.add(dependent);
      next = new Set(this.changing);
    }
    while (next.size > 0) next = await this.takeIn(next);

    for (const record of this.reached) {
      if (!this.isWritten(record)) continue;
      checkValues(record);
      if (!this.stored.has(record) && !mayBeItsOwners(record, this.stored)) checkComplete(record);
      for (const hook of hooksFor(record, 'validate')) await hook(record);
    }

    const { nodes, graph } = session.assembler.assemble(
      new Map([...this.reached].map((record) => [record, this.nodeInput(record)])),
    );
    // Referenced records first, so that the writer need not recurse down a long chain.
    const ordered = new Visitor<(typeof graph)[number]>(({ links }) => links.map(linkedNode), { childrenFirst: true });
    ordered.visitAll(graph);
    const [outcome] = await session.write(graph.length > 0 ? [[...ordered.visited.keys()]] : []);
    if (outcome) throwIfFailed(outcome);
    const raced = operation === 'create' && given.find((record) => !wasCreated(nodes.get(record)!));
    if (raced) throw new RowgraftError(`${printRecord(raced)} cannot be created: it already exists`);

    this.checkDistinct(nodes);
    for (const [record, node] of nodes) {
      session.deleted.delete(record);
      const values = session.storedValues(typeOf(record), node);
      session.savedValues.set(record, this.isWritten(record) ? values : primaryValues(record, values));
    }
  }

  /** Two new records, or two dependents of one owner, that share a key would become one in silence. */
  private checkDistinct(nodes: ReadonlyMap<object, FlatNode>): void {
    const owners = new Map<unknown, Set<object | undefined>>();
    for (const record of this.changing) {
      const [owner, written] = [ownerOf(record), recordOf(nodes.get(record)!)];
      if (!owner && this.operation !== 'create') continue;
      const known = getOrAdd(owners, written, () => new Set());
      if (known.has(owner))
        throw new RowgraftError(`${printRecord(record)} has the same key as another record of this call`);
      known.add(owner);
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

  /** Learns which of the records exist, gives the others their defaults, and returns the further records that they need. */
  private async takeIn(records: Set<object>): Promise<Set<object>> {
    // Looking a whole chain up at once saves a round trip for every link of it.
    const ahead = new Set(records);
    for (const record of ahead) for (const other of this.needs(record)) if (!this.reached.has(other)) ahead.add(other);
    const found = await findStored(this.session, ahead, (record) => !this.changing.has(record));

    const later = new Set<object>();
    for (const record of records) {
      this.reached.add(record);
      if (found.has(record)) this.stored.set(record, found.get(record)!);
      this.checkExistence(record);
      if (!found.has(record)) await this.addDefaults(record);
      if (!this.isWritten(record)) continue;
      if (this.changing.has(record)) for (const dependent of directDependents(record)) this.changing.add(dependent);
      for (const other of this.needs(record))
        if (!this.reached.has(other)) (ahead.has(other) ? records : later).add(other);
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
    if (!this.isWritten(record)) return this.referenceTo(record);
    const changes = this.changing.has(record);
    const rule = unkeyedRuleFor(type, ownerReference(record));
    const rules = { mode: changes ? 'save' : 'ensure', unkeyed: changes && rule === 'values' ? 'add' : rule } as const;
    const nodeInput = session.nodeInput(record, rules, type.columns, changes);
    // A default can complete a key, and the record that it then matches keeps its own values.
    for (const column of this.defaulted.get(record) ?? []) {
      const text = nodeInput.values.get(column);
      if (typeof text === 'string') nodeInput.values.set(column, { fill: text });
    }
    for (const column of session.fetched.unchangedColumns(record, this.stored.get(record))) {
      const text = nodeInput.values.get(column);
      if (typeof text === 'string') nodeInput.values.set(column, { initial: text });
      else nodeInput.values.delete(column);
    }
    return nodeInput;
  }

  /** A stored record that is only referred to, by the first of its keys. */
  private referenceTo(record: object): NodeInput {
    const type = typeOf(record);
    const stored = this.stored.get(record)!;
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

/** A dependent whose stored owner holds the foreign key is matched through that owner, by the writer. */
function mayBeItsOwners(record: object, stored: ReadonlyMap<object, StoredValues>): boolean {
  const reference = ownerReference(record);
  if (!reference || holdsKey(reference)) return false;
  const owner = stored.get(membersOf(record, reference)[0]!);
  return reference.inverse.foreignKey!.columns.every(({ name }) => owner?.get(name) != null);
}

function primaryValues(record: object, values: StoredValues): StoredValues {
  return new Map((primaryKeyOf(typeOf(record))?.columns ?? []).map(({ name }) => [name, values.get(name)]));
}
