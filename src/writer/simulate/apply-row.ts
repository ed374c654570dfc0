import { type Fault, fault, RowError } from '../../errors.js';
import { CLEAR, type FlatGraph, type FlatNode, linkedNode } from '../../graph/flat/node.js';
import { withItem } from '../../maps.js';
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
import { recordOf } from '../state/node-state.js';
import type { ShapePlan } from '../plan/write-plan.js';
import { contradictedColumns } from './default-conflicts.js';
import {
  addInitialValues,
  clearForeignKey,
  completePolymorphic,
  incomingValues,
  merged,
  ofSameSubtype,
  setForeignKey,
} from './incoming.js';
import { setJsonKeys } from './json-keys.js';
import { isUnresolved, Match } from './matching.js';
import { type IncomingValues, PendingValue, type RecordValue, type SimulatedRecord } from '../state/records.js';
import { noteApplied, unchangedRecord } from './repeated-nodes.js';
import type { SimulatedTables } from './tables.js';
import { lackingColumn, touches, validate, type Write } from './validation.js';

/** A record that a row refers to, and that neither exists nor can be created. */
export interface Miss {
  readonly fault: Fault;
  /** The node whose `columns` name the record, and the record's own type and columns. */
  readonly node: FlatNode;
  readonly columns: readonly Column[];
  readonly type: RecordType;
  readonly targets: readonly Column[];
}

/** Skips a row whose target may only be created. */
export class TargetExists extends RowError {
  constructor(readonly record: SimulatedRecord) {
    super(fault('constraint', null, 'the record already exists'));
  }
}

/** A link whose other end was not there yet. `marker` holds its place in the record's values. */
interface OpenLink {
  readonly position: number;
  readonly marker: PendingValue;
}

/** One row's graph, applied to a simulation: each node is matched, then created or updated. Throws `RowError`. */
export class RowApplier {
  writes: Write[] = [];
  misses: Miss[] = [];
  /** The types of which it added a record that nothing could match again. */
  unkeyed?: RecordType[];
  /** What the row has shown that the summary must tell. */
  warnings?: string[];
  /** The records at which its foreign keys point, where it gives them as plain values. */
  referred?: SimulatedRecord[];
  private validated = 0;
  private unresolved: FlatNode[] = [];
  private openLinks: (OpenLink & { node: FlatNode; record: SimulatedRecord })[] = [];
  private openKeys: { node: FlatNode; reference: KeyedReference; tuple: RecordValue[] }[] = [];
  private referrers?: Map<FlatNode, { node: FlatNode; reference: KeyedReference }>;

  constructor(
    private readonly tables: SimulatedTables,
    readonly graph: FlatGraph,
  ) {}

  get isComplete(): boolean {
    return this.unresolved.length + this.openLinks.length + this.openKeys.length === 0;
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

  /** Tries again what was missing, now that more records exist. Returns whether that helped. */
  retry(): boolean {
    const { unresolved } = this;
    const openBefore = unresolved.length + this.openLinks.length + this.openKeys.length;
    this.misses = [];
    this.unresolved = [];
    for (const node of unresolved) node.resolution = undefined;
    for (const node of unresolved) this.resolve(node);
    this.openLinks = this.openLinks.filter((link) => !this.closeLink(link));
    this.openKeys = this.openKeys.filter(({ node, reference, tuple }) => !this.findTarget(node, reference, tuple));
    return this.unresolved.length + this.openLinks.length + this.openKeys.length < openBefore;
  }

  /** Validates the writes made since it was last called. */
  validate(): void {
    while (this.validated < this.writes.length) validate(this.tables, this.writes[this.validated++]!);
  }

  /** Why an incomplete row cannot be saved yet. */
  get obstacle(): Fault {
    return this.misses[0]?.fault ?? unresolvedCycle(this.unresolved[0] ?? this.graph[0]!);
  }

  private resolve(node: FlatNode): SimulatedRecord | undefined {
    if (node.resolution === undefined) {
      node.resolution = 'resolving';
      const record = unchangedRecord(node, this.tables) ?? this.save(node);
      node.resolution = record ?? 'unresolved';
      if (!record) this.unresolved.push(node);
    }
    return recordOf(node);
  }

  private save(node: FlatNode): SimulatedRecord | undefined {
    const { mode, only } = node.shape;
    const plan = this.tables.writePlan.planOf(node.shape);
    const incoming = incomingValues(node);
    const open: OpenLink[] = [];
    if (plan.direct.length > 0) completePolymorphic(node, plan, incoming);
    this.resolveLinks(node, plan, incoming, open, true);
    let match = this.match(node, plan, incoming);
    if (match.blocked && !match.matcher) return undefined;
    if (only) this.holdToOnly(node, match);
    if (match.record)
      for (const column of contradictedColumns(this.tables, node, plan, match.record))
        (this.warnings ??= []).push(contradictedDefault(node.shape.type, column));
    if (match.record && !this.refersWithinScope(node, plan, incoming)) return undefined;
    if (match.record && mode !== 'save') return this.found(node, match, incoming);
    if (mode === 'find') return this.miss(node, match);

    this.resolveLinks(node, plan, incoming, open, false, match.record);
    // Resolving the links may have created this very record, as when someone is their own manager.
    if (!match.record && plan.table.cyclic) match = this.match(node, plan, incoming);
    if (match.record && mode !== 'save') return this.found(node, match, incoming);

    const record = match.record
      ? this.update(node, plan, match.record, incoming)
      : this.create(node, plan, match, incoming);
    if (record) for (const link of open) this.openLinks.push({ ...link, node, record });
    if (record && match.newId !== undefined) this.tables.gainId(record, match.newId);
    if (record && node !== this.graph[0]) noteApplied(node, record, match);
    return record;
  }

  private holdToOnly(node: FlatNode, { record, matcher }: Match): void {
    // Another of the row's own nodes may just have created it.
    const exists = record !== undefined && !this.writes.some((write) => write.record === record && !write.before);
    if (exists && node.shape.only === 'create') throw new TargetExists(record);
    if (!exists && node.shape.only === 'update') throw new RowError(notUpdatable(node, matcher?.columns));
  }

  /** A foreign key that is given as it is stored changes nothing, and still may not name another tenant's record. */
  private refersWithinScope(node: FlatNode, { directToScoped }: ShapePlan, incoming: IncomingValues): boolean {
    for (const reference of directToScoped) {
      const tuple = reference.foreignKey.columns.map((column) => incoming[column.index] ?? null);
      if (!isSetIn(reference.foreignKey, (column) => incoming[column.index]) || tuple.some(isUnresolved)) continue;
      if (!this.findTarget(node, reference, tuple)) return false;
    }
    return true;
  }

  private found(node: FlatNode, match: Match, incoming: IncomingValues): SimulatedRecord {
    noteApplied(node, ofSameSubtype(node, match.record!, incoming), match);
    // Through a path, an `@id` only finds.
    if (match.newId !== undefined && !node.shape.onDemand) this.tables.gainId(match.record!, match.newId);
    return match.record!;
  }

  /** Resolves the links on which the match depends, or else the others. */
  private resolveLinks(
    node: FlatNode,
    plan: ShapePlan,
    incoming: IncomingValues,
    open: OpenLink[],
    forMatch: boolean,
    found?: SimulatedRecord,
  ): void {
    for (let position = 0; position < node.links.length; position++) {
      const link = node.links[position];
      const reference = node.shape.links[position]!;
      if (link === CLEAR) {
        // Where a polymorphic reference has another form, this one is empty already.
        const isOtherForm = found && reference.foreignKey.fixed.some(({ column, text }) => found.read(column) !== text);
        if (!forMatch && !isOtherForm) clearForeignKey(incoming, reference);
        continue;
      }
      if (!link) continue;
      const firm = 'shape' in link;
      const early = plan.linkMatters[position]! && (firm || 'fill' in link);
      const { columns } = reference.foreignKey;
      if (found && !firm && ('initial' in link || columns.every((column) => found.read(column) !== null))) {
        for (const column of columnsSetBy(reference))
          if (scopeText(reference.from, column) === undefined) incoming[column.index] = undefined;
        continue;
      }
      if (early !== forMatch) continue;
      const parent = this.resolve(linkedNode(link)!);
      if (parent) setForeignKey(node, incoming, reference, parent);
      else {
        const marker = new PendingValue();
        for (const column of columns) incoming[column.index] ??= marker;
        for (const { column, text } of reference.foreignKey.fixed) incoming[column.index] = text;
        open.push({ position, marker });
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
    const { columns, referencedColumns: targets, fixed } = referrer.reference.foreignKey;
    if (fixed.some(({ column, text }) => record?.read(column) !== text)) return;
    const tuple = columns.map((column) => record?.read(column) ?? null);
    if (tuple.some((value) => value === null || isUnresolved(value))) return;
    match.on(writePlan.matcherOn(writePlan.tableOf(node.shape.type), targets), tuple);
  }

  /** The first node that refers to this one, or the one that owns it. */
  private referrerOf(node: FlatNode): { node: FlatNode; reference: KeyedReference } | undefined {
    if (!this.referrers) {
      this.referrers = new Map();
      for (const from of this.graph) {
        from.links.forEach((link, position) => {
          const [to, reference] = [linkedNode(link), from.shape.links[position]!];
          if (to && (!this.referrers!.has(to) || reference.inverse.owner))
            this.referrers!.set(to, { node: from, reference });
        });
      }
    }
    return this.referrers.get(node);
  }

  private create(node: FlatNode, plan: ShapePlan, match: Match, incoming: IncomingValues): SimulatedRecord | undefined {
    const { table } = plan;
    addInitialValues(node, table, incoming);
    if (plan.jsonKeys.length > 0) {
      setJsonKeys(node, plan.jsonKeys, incoming);
      // As the match on its values took it to be.
      if (node.shape.unkeyed === 'values')
        for (const { column } of plan.jsonKeys) if (!fillsItself(column)) incoming[column.index] ??= '{}';
    }
    const lacking = lackingColumn(table, incoming);
    if (lacking) {
      if (this.mayBeCreatedLater(node, match, lacking)) return this.miss(node, match, lacking);
      throw new RowError(missingValue(node, lacking, this.tables.writePlan.shapes));
    }
    if (node.uncreatable) throw new RowError(node.uncreatable);
    if (!match.matcher && !(node.shape.unkeyed === 'referrer' && this.referrerOf(node))) {
      (this.unkeyed ??= []).push(table.type);
    }
    const record = this.tables.create(table, incoming);
    this.wrote({ node, record, before: undefined, freeKeys: match.triedKeys });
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
      this.wrote({ node, record, before, freeKeys: 0 });
    }
    return record;
  }

  private wrote(write: Write): void {
    this.writes = withItem(this.writes, write);
    const { node, record } = write;
    for (const reference of this.tables.writePlan.planOf(node.shape).direct) {
      const { columns } = reference.foreignKey;
      if (linkedNode(node.links[node.shape.links.indexOf(reference)]) || !touches(write, columnsSetBy(reference)))
        continue;
      if (!isSetIn(reference.foreignKey, (column) => record.read(column))) continue;
      const tuple = columns.map((column) => record.read(column));
      if (tuple.some(isUnresolved)) continue;
      if (!this.findTarget(node, reference, tuple)) this.openKeys.push({ node, reference, tuple });
    }
  }

  /** Looks for the record at which a foreign key given as plain values points. */
  private findTarget(node: FlatNode, { foreignKey, to }: KeyedReference, tuple: readonly RecordValue[]): boolean {
    const { writePlan } = this.tables;
    const { columns, referencedColumns: targets } = foreignKey;
    const [target] = this.tables.find(writePlan.matcherOn(writePlan.tableOf(to), targets), tuple);
    if (target) (this.referred ??= []).push(target);
    if (target) return true;
    this.misses.push({
      fault: notFound(node, columns, to, unfindable(to, targets, writePlan.shapes)),
      node,
      columns,
      type: to,
      targets,
    });
    return false;
  }

  private miss(node: FlatNode, { matcher }: Match, lacking?: Column): undefined {
    const { type } = node.shape;
    const columns = matcher?.columns ?? node.shape.columns;
    // Should no row create it, an empty cell that kept this one from doing so is the better thing to report.
    const empty = lacking && missingValue(node, lacking, this.tables.writePlan.shapes);
    const fault =
      empty?.field && node.shape.mode === 'save'
        ? empty
        : notFound(
            node,
            columns,
            type,
            cannotCreate(type, lacking) + unfindable(type, columns, this.tables.writePlan.shapes, node.shape),
          );
    this.misses.push({ fault, node, columns, type, targets: columns });
    return undefined;
  }

  private closeLink({
    node,
    record,
    position,
    marker,
  }: OpenLink & { node: FlatNode; record: SimulatedRecord }): boolean {
    const parent = recordOf(linkedNode(node.links[position])!);
    if (!parent) return false;
    const { columns, referencedColumns: targets } = node.shape.links[position]!.foreignKey;
    const before = record.values;
    // Where the marker is gone, a later row of the same cycle has set the reference, and the last value wins.
    const values = before.map((value, index) =>
      value === marker ? parent.read(targets[columns.findIndex((column) => column.index === index)]!) : value,
    );
    this.tables.update(record, values);
    this.writes.push({ node, record, before, freeKeys: 0 });
    return true;
  }
}
