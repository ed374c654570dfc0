import { type Column, fillsItself } from '../../model/types.js';
import { comparableText } from '../../model/values/canonical.js';
import type { Text } from '../../postgres/sql.js';
import type { RowVersion } from '../../postgres/statements/versions.js';
import type { RowNumbers } from '../journal/entry.js';
import type { TablePlan } from '../plan/write-plan.js';

let pendingCount = 0;

/** A value that is not known yet: a new record's generated id, or a reference that the row has still to resolve. */
export class PendingValue {
  /** Stands for the value in keys. No real text holds a NUL. */
  readonly token = `\0${pendingCount++}`;

  constructor(readonly source?: { readonly record: SimulatedRecord; readonly column: Column }) {}
}

export type RecordValue = Text | PendingValue;

/** Values by column index. `undefined` is "not fetched" for a stored record, and "left to the default" for a new one. */
export type RecordValues = readonly (RecordValue | undefined)[];

/** A record as a lookup found it. */
export interface StoredRecord {
  readonly location: readonly Text[];
  readonly values: RecordValues;
  readonly version?: RowVersion;
  /** The entries of the cache that hold it. */
  cached?: CachedRecord[];
  /** It was not looked up afresh. */
  isFromCache?: boolean;
  /** What it is in the latest simulation that met it. */
  simulated?: SimulatedRecord;
}

/** A record as an earlier lookup found it. */
export interface CachedRecord extends Pick<StoredRecord, 'location' | 'values'> {
  /** Undefined once it is known to have changed. */
  version?: RowVersion;
}

/** One record, stored or new, as the rows so far have left it. */
export class SimulatedRecord {
  /** False for a new record whose row was taken back. */
  alive = true;
  /** The simulation's count of units when it was first matched or made. */
  readonly firstUnit: number;
  /** The last unit that changed it, or -1. */
  changedIn = -1;
  /** The database has yet to see a value of it that could not be checked beforehand. */
  unverified = false;
  /** It is in the simulation's list of changed records. */
  listed = false;
  /** What the database gave back when it was written, by column index. */
  returned?: (Text | undefined)[];
  location?: readonly Text[];
  /** The saved rows that created or changed it. */
  rows?: RowNumbers;
  /** Its own generated values that other records refer to, by column index. */
  pendingValues?: (PendingValue | undefined)[];

  /** `values` is replaced at each change, never altered, so a row is taken back by restoring it. */
  constructor(
    readonly table: TablePlan,
    readonly tables: { readonly unit: number },
    public values: RecordValues,
    readonly stored?: StoredRecord,
  ) {
    this.firstUnit = tables.unit;
    this.location = stored?.location;
  }

  read(column: Column, values: RecordValues = this.values): RecordValue {
    const value = values[column.index];
    if (value !== undefined) return value;
    if (this.stored || !(fillsItself(column) || this.table.leftToTrigger.includes(column))) return null;
    return (
      column.constantDefault ??
      ((this.pendingValues ??= this.values.map(() => undefined))[column.index] ??= new PendingValue({
        record: this,
        column,
      }))
    );
  }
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

/** One text for a tuple of values, equal only for equal tuples. */
export function tupleToken(columns: readonly Column[], tuple: readonly RecordValue[]): string {
  let token = valueToken(columns[0]!, tuple[0] as RecordValue);
  for (let index = 1; index < columns.length; index++)
    token += `\0,${valueToken(columns[index]!, tuple[index] as RecordValue)}`;
  return token;
}

export function isKnown(tuple: readonly RecordValue[]): tuple is readonly Text[] {
  for (const value of tuple) if (value instanceof PendingValue) return false;
  return true;
}

/** What a node gives each column, by index. `undefined` gives nothing. */
export type IncomingValues = (RecordValue | undefined)[];

/** A stored record's line in a list of keys. */
export function listedKey(columns: readonly Column[], { values }: StoredRecord): string {
  const { kind, index, nullable } = columns[0]!;
  const isNumber = columns.length === 1 && !nullable && (kind === 'bigint' || kind === 'integer');
  return isNumber ? `["${values[index] as string}"]` : JSON.stringify(columns.map((column) => values[column.index]));
}
