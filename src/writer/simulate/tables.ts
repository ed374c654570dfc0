// The in-memory tables on which a simulation works: the stored records that lookups have found, with the changes that
// the rows so far have made. A log of the current unit's changes lets a failed row be taken back.

import { withItem } from '../../maps.js';
import type { Column, Condition } from '../../model/types.js';
import type { Text } from '../../postgres/sql.js';
import type { Lookups } from '../lookup/lookups.js';
import type { Matcher, TablePlan } from '../plan/table-plan.js';
import { isLoose, type WritePlan } from '../plan/write-plan.js';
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
  /** The record's `changedIn` before this change. */
  readonly changedBefore: number;
  /** Set if the only change is that the record has gained this `@id`. */
  readonly externalId?: string;
}

/** What a simulation has done to one table. */
interface TableState {
  /** The new and changed records, in the order in which the rows came to them. */
  readonly changed: SimulatedRecord[];
  /** The records that have gained an `@id`, by that id. */
  readonly gainedIds: Map<string, SimulatedRecord>;
  /** The matchers whose index has been built, and must be kept up to date. */
  readonly indexedMatchers: Matcher[];
}

/** Thrown when a row cannot be merged with the rows before it, which must reach the database first. */
export class MustFlush extends Error {}
const MUST_FLUSH = new MustFlush();

const NO_RECORDS: SimulatedRecord[] = [];

/** The tables as they would be if the rows so far had been saved one at a time. */
export class SimulatedTables {
  /** Counts the units applied so far. A unit is a row, or a cycle of rows that stand or fall together. */
  unit = 0;
  /** The current unit has made a change with which later rows must not be merged. */
  sealed = false;
  /** The changes that the current unit has made. */
  readonly log: LoggedChange[] = [];
  /** By table rank. */
  private readonly states: TableState[];
  /** By matcher id: changed records by their token. Entries go stale, so each is checked when it is read. */
  private readonly indexes: Map<string, SimulatedRecord[]>[] = [];

  constructor(
    readonly writePlan: WritePlan,
    readonly lookups: Lookups,
  ) {
    this.states = writePlan.tables.map(() => ({ changed: [], gainedIds: new Map(), indexedMatchers: [] }));
  }

  stateOf({ rank }: TablePlan): TableState {
    return this.states[rank]!;
  }

  get hasChanges(): boolean {
    return this.states.some(({ changed }) => changed.length > 0);
  }

  /** The records that currently hold these values in the matcher's columns. */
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
      if (record.alive && !found.includes(record) && this.tokenOf(matcher, record) === token) {
        found = withItem(found, record);
      }
    }
    return found;
  }

  /** The records that have an `@id`. `matcher` is their table's `byExternalId`. */
  findByExternalId(matcher: Matcher, id: string): readonly SimulatedRecord[] {
    const { table } = matcher;
    const gained = this.stateOf(table).gainedIds.get(id);
    return gained ? [gained] : this.lookups.stored(matcher, id, [id]).map((stored) => this.simulated(table, stored));
  }

  gainId(record: SimulatedRecord, externalId: string): void {
    this.stateOf(record.table).gainedIds.set(externalId, record);
    this.log.push({ record, before: record.values, changedBefore: record.changedIn, externalId });
  }

  /**
   * Whether a partial key's predicate holds. A value that is still to be generated counts as a typical value of its
   * type.
   */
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

  /** Replaces a record's values. Throws `MustFlush` if the change cannot be merged with the changes of earlier rows. */
  update(record: SimulatedRecord, values: RecordValues): void {
    const { table } = record;
    const before = record.values;
    // The database must see each state of a record that only the database can check, or that has side effects.
    const changedEarlier = record.changedIn >= 0 && record.changedIn < this.unit;
    if (changedEarlier && (record.unverified || table.type.spec.sideEffects)) throw MUST_FLUSH;
    // A record outside the scope may hold a key that an earlier row gave, and only the database can tell.
    const replacesKey = (column: Column): boolean => !sameValue(column, before[column.index], values[column.index]);
    if (changedEarlier && table.validation.keyColumnsOfOthers.some(replacesKey)) throw MUST_FLUSH;
    // A trigger on an earlier row's record may read this record, and must see it as that row left it.
    if (this.writePlan.hasTriggers && record.firstUnit < this.unit) throw MUST_FLUSH;
    // The database carries a changed key to the records that refer to it, or refuses it because of them.
    const movesKey = table.flush.referenced.some(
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
      if (externalId !== undefined) {
        this.stateOf(record.table).gainedIds.delete(externalId);
      } else if (before) {
        record.values = before;
        this.addToIndexes(record);
      } else {
        record.alive = false;
      }
    }
  }

  endUnit(): void {
    this.log.length = 0;
    this.unit++;
  }

  private logChange(record: SimulatedRecord, before: RecordValues | undefined): void {
    this.log.push({ record, before, changedBefore: record.changedIn });
    record.changedIn = this.unit;
    if (!record.listed) this.stateOf(record.table).changed.push(record);
    record.listed = true;
    this.addToIndexes(record);
  }

  private simulated(table: TablePlan, stored: StoredRecord): SimulatedRecord {
    if (stored.simulated?.tables !== this) stored.simulated = new SimulatedRecord(table, this, stored.values, stored);
    return stored.simulated;
  }

  /**
   * A matcher's index of the changed records. It is built when first needed, since most of a table's keys are never
   * used.
   */
  private indexOf(matcher: Matcher): Map<string, SimulatedRecord[]> {
    let index = this.indexes[matcher.id];
    if (!index) {
      index = new Map();
      this.indexes[matcher.id] = index;
      const { changed, indexedMatchers } = this.stateOf(matcher.table);
      indexedMatchers.push(matcher);
      for (const record of changed) if (record.alive) this.addToIndex(matcher, record);
    }
    return index;
  }

  private addToIndexes(record: SimulatedRecord): void {
    for (const matcher of this.stateOf(record.table).indexedMatchers) this.addToIndex(matcher, record);
  }

  private addToIndex(matcher: Matcher, record: SimulatedRecord): void {
    const token = this.tokenOf(matcher, record);
    if (token === undefined) return;
    const index = this.indexOf(matcher);
    const records = index.get(token);
    if (!records) index.set(token, [record]);
    else if (!records.at(-1)!.alive) records[records.length - 1] = record;
    else if (!records.includes(record)) records.push(record);
  }

  /**
   * A record's token under a matcher. Undefined if the record is outside a partial key, or has an empty part that
   * matches nothing.
   */
  private tokenOf(matcher: Matcher, record: SimulatedRecord): string | undefined {
    const tuple = matcher.columns.map((column) => record.read(column));
    if (matcher.key && !matcher.key.nullsEqual && tuple.includes(null)) return undefined;
    if (matcher.predicate && !this.satisfies(matcher.predicate, (column) => record.read(column))) return undefined;
    return matcher.loose ? this.looseToken(matcher, tuple) : tupleToken(matcher.columns, tuple);
  }

  /**
   * A token that is the same for all the tuples which the database takes to be equal, as under `lower()` or `citext`.
   */
  private looseToken({ parts, columns }: Matcher, tuple: readonly RecordValue[]): string {
    const representatives = tuple.map((value, index) => {
      const part = parts[index]!;
      return typeof value === 'string' && isLoose(part) ? this.lookups.representative(part, value) : value;
    });
    return tupleToken(columns, representatives);
  }
}

function typicalValue(column: Column): string | undefined {
  if (column.kind === 'integer' || column.kind === 'bigint') return '1';
  if (column.kind === 'uuid') return '00000000-0000-4000-8000-000000000000';
  return ['date', 'timestamp', 'timestamptz'].includes(column.kind) ? 'now' : undefined;
}
