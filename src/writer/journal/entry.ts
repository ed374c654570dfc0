// The entries of the journal, which undo and trace read. An entry has a stamp for each record that a statement wrote: a
// hash of the record's values, and its key. An image is all of a record's values as JSON.

import type { RecordType } from '../../model/types.js';
import type { Connection, Text } from '../../postgres/sql.js';
import { lockByKeys } from '../../postgres/statements/stamped.js';
import { identityOf, splitStamp } from '../../postgres/statements/stamps.js';

/**
 * The numbers of the rows that wrote a record, in order. Most records have one row, whose number is not put in an
 * array.
 */
export type RowNumbers = number | number[];

/** What one statement did. `rows`, and the lines of `stamps` and `befores`, have an element for each record. */
export interface JournalEntry {
  /** The table's quoted, qualified name. */
  readonly relation: string;
  /** The names of the columns that a hash or an image covers. */
  readonly columns: readonly string[];
  /** The names of the columns in a stamp's key. */
  readonly key: readonly string[];
  readonly rows: readonly RowNumbers[];
  /** The stamps of the records as the statement left them. */
  readonly stamps: string;
  /** For an update: each record's hash and image from before the statement. */
  readonly befores?: string | null;
  /** The records were deleted. `stamps` and `befores` then both describe the records as they were. */
  readonly deleted?: boolean;
}

export function entryFor(
  type: RecordType,
  changes: Pick<JournalEntry, 'rows' | 'stamps' | 'befores' | 'deleted'>,
): JournalEntry {
  return {
    relation: type.spec.table,
    columns: type.columns.map(({ name }) => name),
    key: identityOf(type).map(({ name }) => name),
    ...changes,
  };
}

/**
 * Reads stamps again on a table with triggers, since an `after` trigger can change a record once its statement has
 * returned the stamp.
 */
export async function afterTriggers(connection: Connection, type: RecordType, stamps: string): Promise<string> {
  const key = identityOf(type);
  if (type.spec.sideEffects !== 'triggers' || key.length === 0) return stamps;
  const splitStamps = stamps.split('\n').map(splitStamp);
  const keys = splitStamps.map(({ json }) => JSON.parse(json) as Text[]);
  const table = { type, columns: type.columns, key, withImages: false, keepsKeys: true };
  const found = await lockByKeys(connection, table, keys);
  return splitStamps.map(({ hash, json }, index) => `${found[index]?.hash ?? hash} ${json}`).join('\n');
}

/** A copy of an entry with only the records at these indexes. */
export function entryWithOnly(entry: JournalEntry, indexes: readonly number[]): JournalEntry {
  const pick = <T>(all: readonly T[]): T[] => indexes.map((index) => all[index]!);
  const pickLines = (text: string): string => pick(text.split('\n')).join('\n');
  return {
    ...entry,
    rows: pick(entry.rows),
    stamps: pickLines(entry.stamps),
    befores: entry.befores && pickLines(entry.befores),
  };
}
