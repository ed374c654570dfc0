import type { RecordType } from '../../model/types.js';
import type { Connection, Text } from '../../postgres/sql.js';
import { lockByKeys } from '../../postgres/statements/stamped.js';
import { identityOf, splitStamp } from '../../postgres/statements/stamps.js';

/** The rows of the file that wrote a record, in order. Most records have one, which then stands alone. */
export type RowNumbers = number | number[];

/** What one statement did. `rows`, and the lines of `stamps` and `befores`, have an element for each record. */
export interface JournalEntry {
  /** The table's quoted, qualified name. */
  readonly relation: string;
  /** The names of the columns in a hash or an image, and of those in a key. */
  readonly columns: readonly string[];
  readonly key: readonly string[];
  readonly rows: readonly RowNumbers[];
  /** The records as the statement left them. */
  readonly stamps: string;
  /** For an update: their hashes and images before it. */
  readonly befores?: string | null;
  /** The records were deleted. `stamps` and `befores` are both of how they were. */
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

/** An `after` trigger can change a record once its statement has returned the stamp. */
export async function afterTriggers(connection: Connection, type: RecordType, stamps: string): Promise<string> {
  const key = identityOf(type);
  if (type.spec.sideEffects !== 'triggers' || key.length === 0) return stamps;
  const parted = stamps.split('\n').map(splitStamp);
  const keys = parted.map(({ json }) => JSON.parse(json) as Text[]);
  const table = { type, columns: type.columns, key, withImages: false, keepsKeys: true };
  const found = await lockByKeys(connection, table, keys);
  return parted.map(({ hash, json }, index) => `${found[index]?.hash ?? hash} ${json}`).join('\n');
}

/** The entry for only some of its records. */
export function narrowed(entry: JournalEntry, indexes: readonly number[]): JournalEntry {
  const some = <T>(all: readonly T[]): T[] => indexes.map((index) => all[index]!);
  const someLines = (text: string): string => some(text.split('\n')).join('\n');
  return {
    ...entry,
    rows: some(entry.rows),
    stamps: someLines(entry.stamps),
    befores: entry.befores && someLines(entry.befores),
  };
}

/** Begins each warning of records that the journal lacks. */
