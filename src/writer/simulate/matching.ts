import { externalIdOf, type FlatNode, keyText, linkedNode } from '../../graph/flat/node.js';
import { textIfUnset } from '../../model/key-equality.js';
import { type Column, columnsSetBy, scopeText } from '../../model/types.js';
import { storedColumns } from '../../model/virtual-columns.js';
import { keysDisagree, primaryKeyDiffers, severalMatches } from '../faults.js';
import type { Matcher, TablePlan } from '../plan/write-plan.js';
import { setJsonKeys } from './json-keys.js';
import { PendingValue, type RecordValue, type RecordValues, type SimulatedRecord } from '../state/records.js';
import type { SimulatedTables } from './tables.js';

/** The search for one node's record. */
export class Match {
  record?: SimulatedRecord;
  /** The matcher that found the record, or else the first that was tried. */
  matcher?: Matcher;
  /** A bit for each of the table's keys that was tried. */
  triedKeys = 0;
  /** A key would have been complete, but for a reference that is not resolved. */
  blocked = false;
  /** The node's `@id`, if no record has it yet. */
  newId?: string;
  private isFoundByPrimaryKey = false;

  /** `values` holds what the node gives: its values, and the foreign keys of its links. */
  constructor(
    private readonly tables: SimulatedTables,
    private readonly node: FlatNode,
    private readonly table: TablePlan,
    private readonly values: RecordValues,
  ) {}

  /** Tries each complete key in turn. Throws if they leave a doubt. */
  onKeys(): void {
    const { keys, byExternalId } = this.table;
    const id = byExternalId && externalIdOf(this.node);
    if (id !== undefined) this.take(byExternalId!, this.tables.findByExternalId(this.table, id));
    if (!this.record) this.newId = id;
    for (let index = 0; index < keys.length; index++) this.tryKey(index, false);
    // An empty part says little, so it neither overrules nor contradicts a complete key.
    for (let index = 0; index < keys.length && !this.record; index++) {
      if (keys[index]!.key!.nullsEqual && !(this.triedKeys & (1 << index))) this.tryKey(index, true);
    }
    if (this.record && keys[0]!.key!.primary && this.matcher !== keys[0]) this.checkPrimaryKey(keys[0]!);
  }

  /** Matches on all the mapped values and planned references, empty matching empty. */
  onValues(): void {
    const { shape, values, links } = this.node;
    const candidates = new Set([
      ...storedColumns(
        shape.columns.filter((_, index) => index < shape.fields.length || keyText(values[index]) !== undefined),
      ),
      ...shape.links.flatMap((link, index) =>
        index < shape.plannedLinks || linkedNode(links[index]) ? columnsSetBy(link) : [],
      ),
    ]);
    const { jsonKeys } = this.tables.writePlan.planOf(shape);
    const withKeys = jsonKeys.length > 0 ? [...this.values] : [];
    setJsonKeys(this.node, jsonKeys, withKeys);
    const read = (column: Column): RecordValue | undefined =>
      jsonKeys.some((keyed) => keyed.column === column)
        ? (withKeys[column.index] ?? this.asCreated(column) ?? '{}')
        : this.asCreated(column);
    const columns = [...candidates].filter((column) => read(column) !== undefined);
    const tuple = columns.map((column) => read(column) as RecordValue);
    if (tuple.some(isUnresolved)) this.blocked = true;
    // The scope's values alone would match every record.
    else if (columns.some((column) => scopeText(shape.type, column) === undefined))
      this.on(this.tables.writePlan.matcherOnValues(shape, columns), tuple);
  }

  on(matcher: Matcher, tuple: readonly RecordValue[]): void {
    this.take(matcher, this.tables.find(matcher, tuple));
  }

  private take(matcher: Matcher, found: readonly SimulatedRecord[]): void {
    if (found.length > 1) throw severalMatches(this.node, matcher.columns);
    const record = found[0];
    if (record && this.record && record !== this.record)
      throw keysDisagree(this.node, this.matcher!.columns, matcher.columns);
    if (!this.matcher || (record && !this.record)) this.matcher = matcher;
    this.record ??= record;
  }

  private tryKey(index: number, withEmptyParts: boolean): void {
    const matcher = this.table.keys[index]!;
    const { columns, predicate } = matcher;
    if (!withEmptyParts) for (const column of columns) if (this.values[column.index] == null) return;
    const tuple = columns.map(
      (column) => (withEmptyParts ? this.asCreated(column) : this.values[column.index]) as RecordValue,
    );
    if (withEmptyParts && !this.mayTryEmptyParts(tuple)) return;
    if (tuple.some(isUnresolved)) {
      this.blocked = true;
      return;
    }
    const read = (column: Column): RecordValue => {
      const value = this.asCreated(column);
      return value === undefined ? new PendingValue() : value;
    };
    if (predicate && !this.tables.satisfies(predicate, read)) return;
    this.triedKeys |= 1 << index;
    const found = this.tables.find(matcher, tuple);
    if (index === 0) this.isFoundByPrimaryKey = found.length > 0;
    this.take(matcher, found);
  }

  private mayTryEmptyParts(tuple: readonly (RecordValue | undefined)[]): boolean {
    if (tuple.includes(undefined)) return false;
    return tuple.some((value) => value !== null) || (!this.matcher && this.node.shape.unkeyed === 'add');
  }

  /** What the column would hold if the record were created now. Undefined if the database would generate it. */
  private asCreated(column: Column): RecordValue | undefined {
    const value = this.values[column.index];
    return value === undefined ? textIfUnset(column) : value;
  }

  /** If the primary key was complete and did not find the record that another key did, the two differ. */
  private checkPrimaryKey({ columns }: Matcher): void {
    if (!(this.triedKeys & 1) || this.isFoundByPrimaryKey) return;
    const column = columns.find((part) => this.values[part.index] !== this.record!.read(part)) ?? columns[0]!;
    throw primaryKeyDiffers(this.node, this.matcher!.columns, column, this.record!.read(column));
  }
}

export function isUnresolved(value: RecordValue | undefined): boolean {
  return value instanceof PendingValue && value.source === undefined;
}
