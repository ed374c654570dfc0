// The records that the writer's steps pass to each other. A lookup gives a `StoredRecord`, a simulation changes a
// `SimulatedRecord`, and the flush writes the difference. A token is a text that stands for some values as a key in a
// Map.

import { type Column, fillsItself } from '../../model/types.js';
import { comparableText } from '../../model/values/canonical.js';
import type { Text } from '../../postgres/sql.js';
import type { RowVersion } from '../../postgres/statements/versions.js';
import type { RowNumbers } from '../journal/entry.js';
import type { TablePlan } from '../plan/table-plan.js';

let pendingCount = 0;

function newPendingToken(): string {
  const token = `\0${pendingCount}`;
  pendingCount++;
  return token;
}

/** A value that is not known yet: a new record's generated id, or a reference that the row has still to resolve. */
export class PendingValue {
  /** Stands for the value in keys. It cannot equal a real text, since no real text holds a NUL. */
  readonly token = newPendingToken();

  /** `source` is the column that the database will generate. It is undefined for an unresolved reference. */
  constructor(readonly source?: { readonly record: SimulatedRecord; readonly column: Column }) {}
}

export type RecordValue = Text | PendingValue;

/**
 * Values by column index. `undefined` means "not fetched" for a stored record, and "left to the default" for a new
 * record.
 */
export type RecordValues = readonly (RecordValue | undefined)[];

/** A record as a lookup found it. */
export interface StoredRecord {
  /** The values by which a statement finds the record again: see `Locator`. */
  readonly location: readonly Text[];
  readonly values: RecordValues;
  readonly version?: RowVersion;
  /** The entries of the record cache that hold this record. */
  cached?: CachedRecord[];
  /** The record came from the record cache, and was not looked up afresh. */
  isFromCache?: boolean;
  /** The record's counterpart in the latest simulation that used it. */
  simulated?: SimulatedRecord;
}

/** A record as the lookup of an earlier batch found it. */
export interface CachedRecord extends Pick<StoredRecord, 'location' | 'values'> {
  /** Undefined once the record is known to have changed. */
  version?: RowVersion;
}

/** One record, stored or new, as the rows so far have left it. */
export class SimulatedRecord {
  /** False for a new record whose row was taken back. */
  alive = true;
  /** The number of the unit that first matched or created the record. */
  readonly firstUnit: number;
  /** The number of the last unit that changed the record, or -1. */
  changedIn = -1;
  /** The record has a value that could not be checked beforehand, and that the database has yet to see. */
  unverified = false;
  /** The record is in the simulation's list of changed records. */
  listed = false;
  /** What the database gave back when the record was written, by column index. */
  returned?: (Text | undefined)[];
  location?: readonly Text[];
  /** The saved rows that created or changed the record. */
  rows?: RowNumbers;
  /**
   * By column index: the stand-ins for the record's generated values that have been read, as by a record that refers to
   * it.
   */
  pendingValues?: (PendingValue | undefined)[];

  /**
   * `values` is replaced at each change and never altered, so restoring the old array takes a row back. `tables` is the
   * simulation to which the record belongs.
   */
  constructor(
    readonly table: TablePlan,
    readonly tables: { readonly unit: number },
    public values: RecordValues,
    readonly stored?: StoredRecord,
  ) {
    this.firstUnit = tables.unit;
    this.location = stored?.location;
  }

  /**
   * A column's value. For a column that a new record leaves to the database, this is the default or a `PendingValue`.
   */
  read(column: Column, values: RecordValues = this.values): RecordValue {
    const value = values[column.index];
    if (value !== undefined) return value;
    if (this.stored || !(fillsItself(column) || this.table.validation.leftToTrigger.includes(column))) return null;
    if (column.constantDefault != null) return column.constantDefault;
    this.pendingValues ??= this.values.map(() => undefined);
    let pending = this.pendingValues[column.index];
    if (!pending) {
      pending = new PendingValue({ record: this, column });
      this.pendingValues[column.index] = pending;
    }
    return pending;
  }
}

/** A value as text, or undefined if an insert that is still to come will generate it. */
export function finalText(value: RecordValue): Text | undefined {
  if (!(value instanceof PendingValue)) return value;
  const { record, column } = value.source!;
  return record.returned?.[column.index];
}

export function sameValue(column: Column, a: RecordValue | undefined, b: RecordValue | undefined): boolean {
  if (a === b) return true;
  return typeof a === 'string' && typeof b === 'string' && comparableText(column, a) === comparableText(column, b);
}

const NULL_TOKEN = '\0';

function valueToken(column: Column, value: RecordValue): string {
  if (typeof value === 'string') return comparableText(column, value);
  return value === null ? NULL_TOKEN : value.token;
}

/** One text for a tuple of values. Two tokens are equal only if their tuples are equal. */
export function tupleToken(columns: readonly Column[], tuple: readonly RecordValue[]): string {
  let token = valueToken(columns[0]!, tuple[0] as RecordValue);
  for (let index = 1; index < columns.length; index++) {
    token += `\0,${valueToken(columns[index]!, tuple[index] as RecordValue)}`;
  }
  return token;
}

export function isKnown(tuple: readonly RecordValue[]): tuple is readonly Text[] {
  for (const value of tuple) if (value instanceof PendingValue) return false;
  return true;
}

/** What a node gives each column, by column index. `undefined` means that the node gives the column nothing. */
export type IncomingValues = (RecordValue | undefined)[];

/** A stored record's line in a list of keys: its key as a JSON array of texts. */
export function listedKey(columns: readonly Column[], { values }: StoredRecord): string {
  const { kind, index, nullable } = columns[0]!;
  // A whole number needs no escaping, which saves a call of `JSON.stringify` for the commonest key.
  const isNumber = columns.length === 1 && !nullable && (kind === 'bigint' || kind === 'integer');
  return isNumber ? `["${values[index] as string}"]` : JSON.stringify(columns.map((column) => values[column.index]));
}
