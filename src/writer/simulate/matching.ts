// Finds a node's record in the simulated tables: by `@id`, by each complete key, or by all of the node's values.

import { externalIdOf, type FlatNode, keyText, linkedNode } from '../../graph/flat/node.js';
import { textIfUnset } from '../../model/key-equality.js';
import { type Column, columnsSetBy, scopeText } from '../../model/types.js';
import { storedColumns } from '../../model/virtual-columns.js';
import { keysDisagree, primaryKeyDiffers, severalMatches } from '../faults.js';
import type { Matcher, TablePlan } from '../plan/table-plan.js';
import { PendingValue, type RecordValue, type RecordValues, type SimulatedRecord } from '../state/records.js';
import { setJsonKeys } from './json-keys.js';
import type { SimulatedTables } from './tables.js';

/** The search for one node's record. */
export class Match {
  record?: SimulatedRecord;
  /** The matcher that found the record, or else the first matcher that was tried. */
  matcher?: Matcher;
  /** A bit for each of the table's keys that was tried. */
  triedKeys = 0;
  /** A key would have been complete if one of the node's references had been resolved. */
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

  /** Tries each complete key in turn. Throws if a key finds several records, or if the keys disagree. */
  onKeys(): void {
    const { keys, byExternalId } = this.table.matching;
    const id = byExternalId && externalIdOf(this.node);
    if (byExternalId && id !== undefined) this.take(byExternalId, this.tables.findByExternalId(byExternalId, id));
    if (!this.record) this.newId = id;
    for (let index = 0; index < keys.length; index++) this.tryKey(index, false);
    // A key with an empty part says little, so it neither overrules nor contradicts a complete key.
    for (let index = 0; index < keys.length && !this.record; index++) {
      const wasTried = (this.triedKeys & (1 << index)) !== 0;
      if (keys[index]!.key.nullsEqual && !wasTried) this.tryKey(index, true);
    }
    const { record, matcher } = this;
    const firstKey = keys[0];
    if (record && matcher && firstKey?.key.primary && matcher !== firstKey) {
      this.checkPrimaryKey(firstKey, record, matcher);
    }
  }

  /** Matches on all the mapped values and planned references. An empty value matches an empty value. */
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
    const withJsonKeys = jsonKeys.length > 0 ? [...this.values] : [];
    setJsonKeys(this.node, jsonKeys, withJsonKeys);
    const read = (column: Column): RecordValue | undefined =>
      jsonKeys.some((keyed) => keyed.column === column)
        ? (withJsonKeys[column.index] ?? this.asCreated(column) ?? '{}')
        : this.asCreated(column);
    const columns = [...candidates].filter((column) => read(column) !== undefined);
    const tuple = columns.map((column) => read(column) as RecordValue);
    if (tuple.some(isUnresolved)) {
      this.blocked = true;
      return;
    }
    // The scope's values alone would match every record.
    if (columns.some((column) => scopeText(shape.type, column) === undefined)) {
      this.on(this.tables.writePlan.matcherOnValues(shape, columns), tuple);
    }
  }

  on(matcher: Matcher, tuple: readonly RecordValue[]): void {
    this.take(matcher, this.tables.find(matcher, tuple));
  }

  /**
   * Takes in what one matcher has found, which must be at most one record, and the same record as any other matcher's.
   */
  private take(matcher: Matcher, found: readonly SimulatedRecord[]): void {
    if (found.length > 1) throw severalMatches(this.node, matcher.columns);
    const record = found[0];
    if (record && this.record && record !== this.record) {
      throw keysDisagree(this.node, this.matcher!.columns, matcher.columns);
    }
    if (!this.matcher || (record && !this.record)) this.matcher = matcher;
    this.record ??= record;
  }

  /**
   * Tries the key at `index`. With `withEmptyParts`, a column that the node leaves empty counts as what a new record
   * would hold.
   */
  private tryKey(index: number, withEmptyParts: boolean): void {
    const matcher = this.table.matching.keys[index]!;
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

  /**
   * A key whose parts are all empty is tried only as a last resort, where the record would otherwise be added
   * unmatched.
   */
  private mayTryEmptyParts(tuple: readonly (RecordValue | undefined)[]): boolean {
    if (tuple.includes(undefined)) return false;
    return tuple.some((value) => value !== null) || (!this.matcher && this.node.shape.unkeyed === 'add');
  }

  /** What the column would hold if the record were created now. Undefined if the database would generate it. */
  private asCreated(column: Column): RecordValue | undefined {
    const value = this.values[column.index];
    return value === undefined ? textIfUnset(column) : value;
  }

  /** Throws if the node gave a complete primary key, and that key did not find the record that another key found. */
  private checkPrimaryKey({ columns }: Matcher, record: SimulatedRecord, foundBy: Matcher): void {
    if (!(this.triedKeys & 1) || this.isFoundByPrimaryKey) return;
    const column = columns.find((part) => this.values[part.index] !== record.read(part)) ?? columns[0]!;
    throw primaryKeyDiffers(this.node, foundBy.columns, column, record.read(column));
  }
}

/**
 * Whether a value stands for a reference that is not resolved yet, as opposed to a value that the database will
 * generate.
 */
export function isUnresolved(value: RecordValue | undefined): boolean {
  return value instanceof PendingValue && value.source === undefined;
}
