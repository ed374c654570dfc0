// Applies one row to the simulated tables: each node of its graph is matched, and its record is then created or
// updated. What cannot be resolved yet stays open, since another node, or another row of the same cycle, may supply it.

import { type Fault, fault, RowError } from '../../errors.js';
import { CLEAR, type FlatGraph, type FlatNode, linkedNode } from '../../graph/flat/node.js';
import { withItem } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import {
  type Column,
  columnsSetBy,
  fillsItself,
  isSetIn,
  type KeyedReference,
  type RecordType,
  scopeText,
} from '../../model/types.js';
import {
  cannotCreate,
  contradictedDefault,
  missingValue,
  notFound,
  notUpdatable,
  unfindable,
  unresolvedCycle,
} from '../faults.js';
import type { ShapePlan } from '../plan/write-plan.js';
import { recordOf } from '../state/node-state.js';
import { type IncomingValues, PendingValue, type RecordValue, type SimulatedRecord } from '../state/records.js';
import { contradictedColumns } from './default-conflicts.js';
import {
  addInitialValues,
  checkSubtype,
  clearForeignKey,
  completePolymorphic,
  incomingValues,
  merged,
  setForeignKey,
} from './incoming.js';
import { setJsonKeys } from './json-keys.js';
import { isUnresolved, Match } from './matching.js';
import { noteApplied, unchangedRecord } from './repeated-nodes.js';
import type { SimulatedTables } from './tables.js';
import { lackingColumn, touches, validate, type Write } from './validation.js';

/** A record that a row refers to, and that neither exists nor can be created. */
export interface Miss {
  readonly fault: Fault;
  /** The node that names the missing record, and the columns in which it does so. */
  readonly node: FlatNode;
  readonly columns: readonly Column[];
  /** The missing record's type, and the columns of that type that correspond to `columns`. */
  readonly type: RecordType;
  readonly soughtColumns: readonly Column[];
}

/** Thrown to skip a row whose target exists, where the migration may only create targets. */
export class TargetExists extends RowError {
  constructor(readonly record: SimulatedRecord) {
    super(fault('constraint', null, message('already-exists', {})));
  }
}

/** A link whose referenced record is not there yet. `marker` stands in for the foreign key in the record's values. */
interface OpenLink {
  readonly reference: KeyedReference;
  readonly linked: FlatNode;
  readonly marker: PendingValue;
}

/** An open link of a record that has been created or updated in the meantime. */
interface OpenRecordLink extends OpenLink {
  readonly node: FlatNode;
  readonly record: SimulatedRecord;
}

/** A foreign key that is given as plain values, and whose referenced record is not there yet. */
interface OpenKey {
  readonly node: FlatNode;
  readonly reference: KeyedReference;
  readonly tuple: RecordValue[];
}

/** A node that links to another node, and the reference by which it does so. */
interface Referrer {
  readonly node: FlatNode;
  readonly reference: KeyedReference;
}

/** Applies one row's graph to a simulation. Its methods throw `RowError` if the row is at fault. */
export class RowApplier {
  writes: Write[] = [];
  misses: Miss[] = [];
  /** The types to which the row added a record that nothing could match again. */
  unkeyed?: RecordType[];
  /** Warnings for the run's summary. */
  warnings?: Message[];
  /** The records that the row refers to by foreign keys which it gives as plain values. */
  referred?: SimulatedRecord[];
  private validatedCount = 0;
  private unresolved: FlatNode[] = [];
  private openLinks: OpenRecordLink[] = [];
  private openKeys: OpenKey[] = [];
  private referrers?: Map<FlatNode, Referrer>;

  constructor(
    private readonly tables: SimulatedTables,
    readonly graph: FlatGraph,
  ) {}

  /** Whether every node and every reference of the row is resolved. */
  get isComplete(): boolean {
    return this.openCount === 0;
  }

  private get openCount(): number {
    return this.unresolved.length + this.openLinks.length + this.openKeys.length;
  }

  apply(): void {
    for (const node of this.graph) node.resolution = undefined;
    for (const node of this.graph) {
      if (!node.shape.onDemand && (!node.shape.withNewOwner || this.hasNewOwner(node))) this.resolve(node);
    }
  }

  private hasNewOwner({ shape, links }: FlatNode): boolean {
    const owners = links.flatMap((link, position) => (shape.links[position]!.owner && linkedNode(link)) || []);
    return this.writes.some(({ node, before }) => !before && owners.includes(node));
  }

  /** Tries again to resolve what was missing, since more records may exist by now. Returns whether that helped. */
  retry(): boolean {
    const { unresolved } = this;
    const openBefore = this.openCount;
    this.misses = [];
    this.unresolved = [];
    for (const node of unresolved) node.resolution = undefined;
    for (const node of unresolved) this.resolve(node);
    this.openLinks = this.openLinks.filter((link) => !this.closeLink(link));
    this.openKeys = this.openKeys.filter(({ node, reference, tuple }) => !this.findReferenced(node, reference, tuple));
    return this.openCount < openBefore;
  }

  /** Validates the writes that have been made since the last call. */
  validate(): void {
    while (this.validatedCount < this.writes.length) {
      const write = this.writes[this.validatedCount]!;
      this.validatedCount++;
      validate(this.tables, write);
    }
  }

  /** Why an incomplete row cannot be saved yet. */
  get obstacle(): Fault {
    return this.misses[0]?.fault ?? unresolvedCycle(this.unresolved[0] ?? this.graph[0]!);
  }

  /**
   * A node's record, which is saved on the first call. Undefined if the node is unresolved, or is still being resolved.
   */
  private resolve(node: FlatNode): SimulatedRecord | undefined {
    if (node.resolution === undefined) {
      node.resolution = 'resolving';
      const record = unchangedRecord(node, this.tables) ?? this.save(node);
      node.resolution = record ?? 'unresolved';
      if (!record) this.unresolved.push(node);
    }
    return recordOf(node);
  }

  /** Matches a node, and creates or updates its record as its mode allows. Returns undefined if the node must wait. */
  private save(node: FlatNode): SimulatedRecord | undefined {
    const { mode, only } = node.shape;
    const plan = this.tables.writePlan.planOf(node.shape);
    const incoming = incomingValues(node);
    const openLinks: OpenLink[] = [];
    if (plan.direct.length > 0) completePolymorphic(node, plan, incoming);
    this.resolveLinks(node, plan, incoming, openLinks, true);
    let match = this.match(node, plan, incoming);
    if (match.blocked && !match.matcher) return undefined;
    if (only) this.enforceOnly(node, match);
    if (match.record) this.warnOfContradictedDefaults(node, plan, match.record);
    if (match.record && !this.refersWithinScope(node, plan, incoming)) return undefined;
    if (match.record && mode !== 'save') return this.useUnchanged(node, match, match.record, incoming);
    if (mode === 'find') return this.miss(node, match);

    this.resolveLinks(node, plan, incoming, openLinks, false, match.record);
    // Resolving the links may have created this very record, as when someone is their own manager.
    if (!match.record && plan.table.matching.cyclic) match = this.match(node, plan, incoming);
    if (match.record && mode !== 'save') return this.useUnchanged(node, match, match.record, incoming);

    const record = match.record
      ? this.update(node, plan, match.record, incoming)
      : this.create(node, plan, match, incoming);
    if (!record) return undefined;
    for (const link of openLinks) this.openLinks.push({ ...link, node, record });
    if (match.newId !== undefined) this.tables.gainId(record, match.newId);
    if (node !== this.graph[0]) noteApplied(node, record, match);
    return record;
  }

  private warnOfContradictedDefaults(node: FlatNode, plan: ShapePlan, record: SimulatedRecord): void {
    for (const column of contradictedColumns(this.tables, node, plan, record)) {
      this.warnings = withItem(this.warnings, contradictedDefault(node.shape.type, column));
    }
  }

  /**
   * Throws if the migration may only create the target and it exists, or may only update the target and it does not.
   */
  private enforceOnly(node: FlatNode, { record, matcher }: Match): void {
    // A record that another node of this row has just created does not count as existing.
    const exists = record !== undefined && !this.writes.some((write) => write.record === record && !write.before);
    if (exists && node.shape.only === 'create') throw new TargetExists(record);
    if (!exists && node.shape.only === 'update') throw new RowError(notUpdatable(node, matcher?.columns));
  }

  /**
   * Whether the foreign keys that the node gives as plain values all lead to records in the scope. A key that equals
   * the stored value changes nothing, but it still may not name another tenant's record.
   */
  private refersWithinScope(node: FlatNode, { directToScoped }: ShapePlan, incoming: IncomingValues): boolean {
    for (const reference of directToScoped) {
      const tuple = reference.foreignKey.columns.map((column) => incoming[column.index] ?? null);
      if (!isSetIn(reference.foreignKey, (column) => incoming[column.index]) || tuple.some(isUnresolved)) continue;
      const isFound = this.findReferenced(node, reference, tuple);
      if (!isFound) return false;
    }
    return true;
  }

  /** Takes the matched record as it is, for a node whose mode does not update. */
  private useUnchanged(
    node: FlatNode,
    match: Match,
    record: SimulatedRecord,
    incoming: IncomingValues,
  ): SimulatedRecord {
    checkSubtype(node, record, incoming);
    noteApplied(node, record, match);
    // On a record that is reached through a path, an `@id` only finds the record and is not stored.
    if (match.newId !== undefined && !node.shape.onDemand) this.tables.gainId(record, match.newId);
    return record;
  }

  /**
   * Resolves a node's links, and puts their foreign keys in `incoming`. With `forMatch` it takes the links on which the
   * match depends, and otherwise the rest. A link that cannot be resolved yet is added to `openLinks`.
   */
  private resolveLinks(
    node: FlatNode,
    plan: ShapePlan,
    incoming: IncomingValues,
    openLinks: OpenLink[],
    forMatch: boolean,
    matched?: SimulatedRecord,
  ): void {
    for (let position = 0; position < node.links.length; position++) {
      const link = node.links[position];
      const reference = node.shape.links[position]!;
      if (link === CLEAR) {
        // If the record has another form of a polymorphic reference, this form is empty already.
        const isOtherForm =
          matched && reference.foreignKey.fixed.some(({ column, text }) => matched.read(column) !== text);
        if (!forMatch && !isOtherForm) clearForeignKey(incoming, reference);
        continue;
      }
      if (!link) continue;
      const isDefault = !('shape' in link);
      const countsInMatch = plan.linkMatters[position] === true && (!isDefault || 'fill' in link);
      const { columns } = reference.foreignKey;
      // A default never replaces the reference that a matched record has, and an `initial` default is for new records
      // only.
      if (matched && isDefault && ('initial' in link || columns.every((column) => matched.read(column) !== null))) {
        for (const column of columnsSetBy(reference)) {
          if (scopeText(reference.from, column) === undefined) incoming[column.index] = undefined;
        }
        continue;
      }
      if (countsInMatch !== forMatch) continue;
      const linked = linkedNode(link)!;
      const referenced = this.resolve(linked);
      if (referenced) {
        setForeignKey(node, incoming, reference, referenced);
      } else {
        const marker = new PendingValue();
        for (const column of columns) incoming[column.index] ??= marker;
        for (const { column, text } of reference.foreignKey.fixed) incoming[column.index] = text;
        openLinks.push({ reference, linked, marker });
      }
    }
  }

  private match(node: FlatNode, { table }: ShapePlan, incoming: IncomingValues): Match {
    const match = new Match(this.tables, node, table, incoming);
    const { unkeyed } = node.shape;
    match.onKeys();
    if (unkeyed === 'values' && !match.matcher && !match.blocked) match.onValues();
    if (unkeyed === 'referrer') this.matchByReferrer(node, match);
    return match;
  }

  /** Matches a node as the record to which its referrer's record already points. */
  private matchByReferrer(node: FlatNode, match: Match): void {
    const referrer = this.referrerOf(node);
    if (!referrer || (match.matcher && !referrer.reference.inverse.owner)) return;
    const { writePlan } = this.tables;
    const plan = writePlan.planOf(referrer.node.shape);
    let record = recordOf(referrer.node);
    if (!record) {
      const incoming = incomingValues(referrer.node);
      this.resolveLinks(referrer.node, plan, incoming, [], true);
      record = this.match(referrer.node, plan, incoming).record;
    }
    const { columns, referencedColumns, fixed } = referrer.reference.foreignKey;
    if (fixed.some(({ column, text }) => record?.read(column) !== text)) return;
    const tuple = columns.map((column) => record?.read(column) ?? null);
    if (tuple.some((value) => value === null || isUnresolved(value))) return;
    match.on(writePlan.matcherOn(writePlan.tableOf(node.shape.type), referencedColumns), tuple);
  }

  /** The node that owns this node, or else the first node that refers to it. */
  private referrerOf(node: FlatNode): Referrer | undefined {
    this.referrers ??= referrersIn(this.graph);
    return this.referrers.get(node);
  }

  private create(node: FlatNode, plan: ShapePlan, match: Match, incoming: IncomingValues): SimulatedRecord | undefined {
    const { table } = plan;
    addInitialValues(node, table, incoming);
    if (plan.jsonKeys.length > 0) {
      setJsonKeys(node, plan.jsonKeys, incoming);
      // The match on values took an unset json column to be `{}`, so the record must be created that way.
      if (node.shape.unkeyed === 'values') {
        for (const { column } of plan.jsonKeys) if (!fillsItself(column)) incoming[column.index] ??= '{}';
      }
    }
    const lacking = lackingColumn(table, incoming);
    if (lacking) {
      if (this.mayBeCreatedLater(node, match, lacking)) return this.miss(node, match, lacking);
      throw new RowError(missingValue(node, lacking, this.tables.writePlan.shapes));
    }
    if (node.uncreatable) throw new RowError(node.uncreatable);
    if (!match.matcher && !(node.shape.unkeyed === 'referrer' && this.referrerOf(node))) {
      this.unkeyed ??= [];
      this.unkeyed.push(table.type);
    }
    const record = this.tables.create(table, incoming);
    this.noteWrite({ node, record, before: undefined, freeKeys: match.triedKeys });
    return record;
  }

  /** Whether the node stands for a record that the row refers to, and that a later row might create. */
  private mayBeCreatedLater(node: FlatNode, { matcher }: Match, lacking: Column): boolean {
    const referrer = node === this.graph[0] ? undefined : this.referrerOf(node);
    return referrer !== undefined && !referrer.reference.inverse.owner && matcher?.columns.includes(lacking) === false;
  }

  private update(node: FlatNode, plan: ShapePlan, record: SimulatedRecord, incoming: IncomingValues): SimulatedRecord {
    const before = record.values;
    const values = merged(node, plan, record, incoming);
    if (values !== before) {
      this.tables.update(record, values);
      this.noteWrite({ node, record, before, freeKeys: 0 });
    }
    return record;
  }

  /** Notes a write for validation, and looks for the records that its plain foreign keys refer to. */
  private noteWrite(write: Write): void {
    this.writes = withItem(this.writes, write);
    const { node, record } = write;
    for (const reference of this.tables.writePlan.planOf(node.shape).direct) {
      const { columns } = reference.foreignKey;
      if (linkedNode(node.links[node.shape.links.indexOf(reference)]) || !touches(write, columnsSetBy(reference))) {
        continue;
      }
      if (!isSetIn(reference.foreignKey, (column) => record.read(column))) continue;
      const tuple = columns.map((column) => record.read(column));
      if (tuple.some(isUnresolved)) continue;
      const isFound = this.findReferenced(node, reference, tuple);
      if (!isFound) this.openKeys.push({ node, reference, tuple });
    }
  }

  /**
   * Looks for the record that a foreign key given as plain values refers to. Notes a miss, and returns false, if there
   * is none.
   */
  private findReferenced(node: FlatNode, { foreignKey, to }: KeyedReference, tuple: readonly RecordValue[]): boolean {
    const { writePlan } = this.tables;
    const { columns, referencedColumns } = foreignKey;
    const [referenced] = this.tables.find(writePlan.matcherOn(writePlan.tableOf(to), referencedColumns), tuple);
    if (referenced) {
      this.referred ??= [];
      this.referred.push(referenced);
      return true;
    }
    this.misses.push({
      fault: notFound(node, columns, to, unfindable(to, referencedColumns, writePlan.shapes)),
      node,
      columns,
      type: to,
      soughtColumns: referencedColumns,
    });
    return false;
  }

  /**
   * Notes that a node's own record is missing. `lacking` is the mandatory column that kept the row from creating it.
   */
  private miss(node: FlatNode, { matcher }: Match, lacking?: Column): undefined {
    const { type } = node.shape;
    const columns = matcher?.columns ?? node.shape.columns;
    // If no other row creates the record, the empty cell that kept this row from creating it is the better thing to
    // report.
    const empty = lacking && missingValue(node, lacking, this.tables.writePlan.shapes);
    const fault =
      empty?.field && node.shape.mode === 'save'
        ? empty
        : notFound(node, columns, type, {
            ...cannotCreate(type, lacking),
            ...unfindable(type, columns, this.tables.writePlan.shapes, node.shape),
          });
    this.misses.push({ fault, node, columns, type, soughtColumns: columns });
    return undefined;
  }

  /** Sets an open link's foreign key if the referenced node has a record by now. Returns whether it has. */
  private closeLink({ node, record, reference, linked, marker }: OpenRecordLink): boolean {
    const referenced = recordOf(linked);
    if (!referenced) return false;
    const { columns, referencedColumns } = reference.foreignKey;
    const before = record.values;
    // Where the marker is gone, a later row of the same cycle has set the reference, and the last value wins.
    const values = before.map((value, index) =>
      value === marker
        ? referenced.read(referencedColumns[columns.findIndex((column) => column.index === index)]!)
        : value,
    );
    this.tables.update(record, values);
    this.writes.push({ node, record, before, freeKeys: 0 });
    return true;
  }
}

/** For each node that other nodes link to: its owner, or else the first node that links to it. */
function referrersIn(graph: FlatGraph): Map<FlatNode, Referrer> {
  const referrers = new Map<FlatNode, Referrer>();
  for (const node of graph) {
    for (let position = 0; position < node.links.length; position++) {
      const linked = linkedNode(node.links[position]);
      const reference = node.shape.links[position]!;
      if (linked && (!referrers.has(linked) || reference.inverse.owner)) referrers.set(linked, { node, reference });
    }
  }
  return referrers;
}
