import { withItem } from '../../maps.js';
import type { Column, Condition } from '../../model/types.js';
import type { Text } from '../../postgres/sql.js';
import type { Lookups } from '../lookup/lookups.js';
import { isLoose, type Matcher, type TablePlan, type WritePlan } from '../plan/write-plan.js';
import {
  isKnown,
  PendingValue,
  type RecordValue,
  type RecordValues,
  sameValue,
  SimulatedRecord,
  type StoredRecord,
  tupleToken,
} from '../state/records.js';

/** A record's creation, or one change to it. */
export interface LoggedChange {
  readonly record: SimulatedRecord;
  /** Undefined for a creation. */
  readonly before: RecordValues | undefined;
  readonly changedBefore: number;
  /** Set where the record has only gained this `@id`. */
  readonly externalId?: string;
}

/** Thrown when a row cannot be merged with those before it: they must reach the database first. */
export class MustFlush extends Error {}
const MUST_FLUSH = new MustFlush();

const NO_RECORDS: SimulatedRecord[] = [];

/** The tables as they would be had the rows so far been saved one at a time: stored records under their changes. */
export class SimulatedTables {
  /** Counts the units applied so far. A unit is a row, or a cycle of rows that stand or fall together. */
  unit = 0;
  /** The unit in hand has changed something that later rows must not be merged with. */
  sealed = false;
  /** The changes of the unit in hand. */
  readonly log: LoggedChange[] = [];
  /** By table rank: new and changed records, in the order in which the rows came to them. */
  readonly changed: SimulatedRecord[][];
  /** By matcher id: changed records by their token. Entries go stale, so each is checked when it is read. */
  private readonly indexes: Map<string, SimulatedRecord[]>[] = [];
  private readonly indexed: Matcher[][];
  /** By table rank: the `@id`s that records have gained. */
  readonly gainedIds: Map<string, SimulatedRecord>[];

  constructor(
    readonly writePlan: WritePlan,
    readonly lookups: Lookups,
  ) {
    this.changed = writePlan.tables.map(() => []);
    this.indexed = writePlan.tables.map(() => []);
    this.gainedIds = writePlan.tables.map(() => new Map());
  }

  /** The records whose matcher's columns now hold these values. */
  find(matcher: Matcher, tuple: readonly RecordValue[]): readonly SimulatedRecord[] {
    const exact = tupleToken(matcher.columns, tuple);
    const token = matcher.loose ? this.looseToken(matcher, tuple) : exact;
    let found = NO_RECORDS;
    if (isKnown(tuple)) {
      for (const stored of this.lookups.stored(matcher, exact, tuple)) {
        const record = this.simulated(matcher.table, stored);
        if (record.values === stored.values || this.tokenOf(matcher, record) === token) found = withItem(found, record);
      }
    }
    for (const record of this.indexOf(matcher).get(token) ?? NO_RECORDS) {
      if (record.alive && !found.includes(record) && this.tokenOf(matcher, record) === token)
        found = withItem(found, record);
    }
    return found;
  }

  findByExternalId(table: TablePlan, id: string): readonly SimulatedRecord[] {
    const gained = this.gainedIds[table.rank]!.get(id);
    return gained
      ? [gained]
      : this.lookups.stored(table.byExternalId!, id, [id]).map((stored) => this.simulated(table, stored));
  }

  gainId(record: SimulatedRecord, externalId: string): void {
    this.gainedIds[record.table.rank]!.set(externalId, record);
    this.log.push({ record, before: record.values, changedBefore: record.changedIn, externalId });
  }

  /** Whether a partial key's predicate holds. A value that is still to be generated counts as an ordinary one. */
  satisfies(predicate: Condition, read: (column: Column) => RecordValue): boolean {
    const tuple = predicate.columns.map((column) => {
      const value = read(column);
      return value instanceof PendingValue ? typicalValue(column) : value;
    });
    return tuple.includes(undefined) || this.lookups.satisfies(predicate, tuple as Text[]);
  }

  create(table: TablePlan, values: RecordValues): SimulatedRecord {
    const record = new SimulatedRecord(table, this, values);
    this.logChange(record, undefined);
    return record;
  }

  update(record: SimulatedRecord, values: RecordValues): void {
    const { table } = record;
    const before = record.values;
    const changedEarlier = record.changedIn >= 0 && record.changedIn < this.unit;
    if (changedEarlier && (record.unverified || table.type.spec.sideEffects)) throw MUST_FLUSH;
    // A trigger on an earlier row's record may read this one, and must see it as that row left it.
    if (this.writePlan.hasTriggers && record.firstUnit < this.unit) throw MUST_FLUSH;
    // The database carries a changed key to the records that refer to it, or refuses it because of them.
    const movesKey = table.referenced.some(
      (column) => before[column.index] !== null && !sameValue(column, before[column.index], values[column.index]),
    );
    if (movesKey && this.unit > 0) throw MUST_FLUSH;
    this.sealed ||= movesKey;
    record.values = values;
    this.logChange(record, before);
  }

  /** Takes back the changes logged from `mark` on. */
  rollBack(mark = 0): void {
    while (this.log.length > mark) {
      const { record, before, changedBefore, externalId } = this.log.pop()!;
      record.changedIn = changedBefore;
      if (externalId !== undefined) this.gainedIds[record.table.rank]!.delete(externalId);
      else if (before) this.index(Object.assign(record, { values: before }));
      else record.alive = false;
    }
  }

  endUnit(): void {
    this.log.length = 0;
    this.unit++;
  }

  private logChange(record: SimulatedRecord, before: RecordValues | undefined): void {
    this.log.push({ record, before, changedBefore: record.changedIn });
    record.changedIn = this.unit;
    if (!record.listed) this.changed[record.table.rank]!.push(record);
    record.listed = true;
    this.index(record);
  }

  private simulated(table: TablePlan, stored: StoredRecord): SimulatedRecord {
    if (stored.simulated?.tables !== this) stored.simulated = new SimulatedRecord(table, this, stored.values, stored);
    return stored.simulated;
  }

  /** Built when first needed, since most of a table's keys are never used. */
  private indexOf(matcher: Matcher): Map<string, SimulatedRecord[]> {
    let index = this.indexes[matcher.id];
    if (!index) {
      index = this.indexes[matcher.id] = new Map();
      this.indexed[matcher.table.rank]!.push(matcher);
      for (const record of this.changed[matcher.table.rank]!) if (record.alive) this.addTo(matcher, record);
    }
    return index;
  }

  private index(record: SimulatedRecord): void {
    for (const matcher of this.indexed[record.table.rank]!) this.addTo(matcher, record);
  }

  private addTo(matcher: Matcher, record: SimulatedRecord): void {
    const token = this.tokenOf(matcher, record);
    if (token === undefined) return;
    const index = this.indexes[matcher.id]!;
    const records = index.get(token);
    if (!records) index.set(token, [record]);
    else if (!records.at(-1)!.alive) records[records.length - 1] = record;
    else if (!records.includes(record)) records.push(record);
  }

  /** Undefined if the record is outside a partial key, or has an empty part that matches nothing. */
  private tokenOf(matcher: Matcher, record: SimulatedRecord): string | undefined {
    const tuple = matcher.columns.map((column) => record.read(column));
    if (matcher.key && !matcher.key.nullsEqual && tuple.includes(null)) return undefined;
    if (matcher.predicate && !this.satisfies(matcher.predicate, (column) => record.read(column))) return undefined;
    return matcher.loose ? this.looseToken(matcher, tuple) : tupleToken(matcher.columns, tuple);
  }

  private looseToken({ parts, columns }: Matcher, tuple: readonly RecordValue[]): string {
    const representatives = tuple.map((value, index) =>
      typeof value === 'string' && isLoose(parts[index]!) ? this.lookups.representative(parts[index]!, value) : value,
    );
    return tupleToken(columns, representatives);
  }
}

function typicalValue(column: Column): string | undefined {
  if (column.kind === 'integer' || column.kind === 'bigint') return '1';
  if (column.kind === 'uuid') return '00000000-0000-4000-8000-000000000000';
  return ['date', 'timestamp', 'timestamptz'].includes(column.kind) ? 'now' : undefined;
}
