// A sample of a run's changes, which its summary shows so that a person can see what the migration does.

import type { RecordType } from '../../model/types.js';
import { listingColumns } from '../plan/columns.js';
import { PendingValue, type RecordValue, type RecordValues, sameValue, type SimulatedRecord } from './records.js';

/** What one row does to one record. Values are text, and the id of a record that is not there yet is `(new TABLE)`. */
export interface Change {
  /** The row's number, or 0 for a change that `absent` makes. */
  readonly row: number;
  readonly table: string;
  readonly action: 'create' | 'update' | 'delete';
  /** The key of the record that is updated: a key that people know, if the record has one. */
  readonly key: Readonly<Record<string, string | null>>;
  readonly fields: readonly ChangedField[];
  /**
   * The same change for people to read: the record, and the records that it refers to, are named by their keys and not
   * by generated ids.
   */
  readonly byKeys?: { readonly record: string; readonly fields: readonly ChangedField[] };
}

/** The value of one column, or of one reference, before and after a change. */
export interface ChangedField {
  readonly name: string;
  readonly old: string | null;
  readonly new: string | null;
}

/** The values from which a `Change` was made. */
export interface ChangedValues {
  readonly type: RecordType;
  readonly before?: RecordValues;
  readonly after?: RecordValues;
}

const MOST_OF_A_KIND = 3;
const LONGEST_VALUE = 200;

/** A value as a sample shows it. */
export function sampleText(value: RecordValue | undefined): string | null {
  if (value instanceof PendingValue) return `(new ${value.source?.record.table.type.name ?? 'record'})`;
  return value && value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : (value ?? null);
}

/** The first few creations, updates and deletions of each table. */
export class Sample {
  readonly valuesOf = new Map<Change, ChangedValues>();

  constructor(readonly changes: Change[] = []) {}

  note(row: number, record: SimulatedRecord, before: RecordValues | undefined): void {
    const { type } = record.table;
    const kind = { table: type.name, action: before ? 'update' : 'create' } as const;
    if (!this.hasRoom(kind)) return;

    const fields = type.columns
      .filter((column) => !sameValue(column, before?.[column.index] ?? null, record.values[column.index] ?? null))
      .map(({ name, index }) => ({ name, old: sampleText(before?.[index]), new: sampleText(record.values[index]) }));
    this.add(
      { row, ...kind, key: before ? knownKey(type, before) : {}, fields },
      { type, before, after: record.values },
    );
  }

  noteDeleted(type: RecordType, values: RecordValues): void {
    const kind = { table: type.name, action: 'delete' } as const;
    if (this.hasRoom(kind)) {
      this.add({ row: 0, ...kind, key: knownKey(type, values), fields: [] }, { type, before: values });
    }
  }

  append({ changes, valuesOf }: Sample): this {
    for (const change of changes) if (this.hasRoom(change)) this.add(change, valuesOf.get(change)!);
    return this;
  }

  private add(change: Change, values: ChangedValues): void {
    this.changes.push(change);
    this.valuesOf.set(change, values);
  }

  private hasRoom({ table, action }: Pick<Change, 'table' | 'action'>): boolean {
    return this.changes.filter((other) => other.table === table && other.action === action).length < MOST_OF_A_KIND;
  }
}

/** A record's key, by column name. A key that people know is preferred to the primary key. */
export function knownKey(type: RecordType, values: RecordValues): Record<string, string | null> {
  const keys = [...type.keys.filter(({ primary }) => !primary).map(({ columns }) => columns), listingColumns(type)];
  const key = keys.find((columns) => columns.every(({ index }) => values[index] != null)) ?? [];
  return Object.fromEntries(key.map(({ name, index }) => [name, sampleText(values[index])]));
}
