// The tables that undo and trace read: `journal`, with an entry for each statement that a run wrote, and
// `restored_hash`. writer/journal/entry.ts says what an entry holds.

import { textArray } from '../../postgres/sql.js';
import type { JournalEntry } from '../../writer/journal/entry.js';
import type { Ledger } from '../ledger.js';

export interface StoredEntry extends JournalEntry {
  readonly id: number;
}

const COLUMNS =
  'j.id::float8, relation, to_json(columns)::text as columns, to_json(key)::text as key, rows, stamps, deleted';
/** An entry as it is selected, with its arrays still as JSON text. */
type SelectedEntry<Entry> = Omit<Entry, 'columns' | 'key' | 'rows'> & Record<'columns' | 'key' | 'rows', string>;

function parsedEntry<Entry>(row: SelectedEntry<Entry>): Entry {
  return { ...row, columns: JSON.parse(row.columns), key: JSON.parse(row.key), rows: JSON.parse(row.rows) } as Entry;
}

/** Stores entries. Their ids rise in the order given, which undo reverses. */
export async function insertEntries(ledger: Ledger, run: string, entries: readonly JournalEntry[]): Promise<void> {
  const values = entries.map(({ relation, columns, key, rows, stamps, befores, deleted = false }) => [
    relation,
    textArray(columns),
    textArray(key),
    JSON.stringify(rows),
    stamps,
    befores,
    deleted,
  ]);
  const tuples = values.map((entryValues, entryIndex) => {
    const firstParameter = 2 + entryIndex * entryValues.length;
    const parameters = entryValues.map((_, index) => `$${firstParameter + index}`);
    return `($1, ${parameters.join(', ')})`;
  });
  await ledger.query(
    `insert into ${ledger.schema}.journal (run, relation, columns, key, rows, stamps, befores, deleted) values ${tuples.join(', ')}`,
    [run, ...values.flat()],
  );
}

/** The run's newest entry below the id `id`. Entries that created records in the `postponedTables` are passed over. */
export async function entryBefore(
  ledger: Ledger,
  run: string,
  id: number,
  postponedTables: readonly string[],
): Promise<StoredEntry | undefined> {
  const [row] = await ledger.query<SelectedEntry<StoredEntry>>(
    `select ${COLUMNS}, befores from ${ledger.schema}.journal j
     where run = $1 and j.id < $2 and not (befores is null and relation = any($3)) order by j.id desc limit 1`,
    [run, id, postponedTables],
  );
  return row && parsedEntry(row);
}

/** Replaces an entry by the part that is still to be undone, or deletes the entry if nothing is left. */
export async function replaceEntry(
  ledger: Ledger,
  run: string,
  id: number,
  { rows, stamps, befores }: JournalEntry,
): Promise<void> {
  if (rows.length === 0) {
    await ledger.query(`delete from ${ledger.schema}.journal where run = $1 and id = $2`, [run, id]);
    return;
  }
  const sql = `update ${ledger.schema}.journal set rows = $3, stamps = $4, befores = $5 where run = $1 and id = $2`;
  await ledger.query(sql, [run, id, JSON.stringify(rows), stamps, befores]);
}

export type TracedEntry = StoredEntry & {
  readonly run: string;
  readonly file: string;
  readonly at: string;
  readonly created: boolean;
};

/** The entries that have a stamp with this key, oldest first. No index helps, so this reads all the table's entries. */
export async function entriesWith(ledger: Ledger, relation: string, key: string): Promise<TracedEntry[]> {
  const rows = await ledger.query<SelectedEntry<TracedEntry>>(
    `select ${COLUMNS}, j.run, r.file, to_json(written_at) #>> '{}' as at, befores is null as created
     from ${ledger.schema}.journal j join ${ledger.schema}.run r on r.id = j.run
     where relation = $1 and strpos(stamps, ' ' || $2) > 0 order by j.id`,
    [relation, key],
  );
  return rows.map(parsedEntry<TracedEntry>);
}

/**
 * Two hashes that undo takes as equal. An undo gave a record its old values, which once hashed to `was`, but a trigger
 * made the record hash to `became`.
 */
export type HashPair = readonly [was: string, became: string];

export async function restoredHashes(ledger: Ledger, hashes: readonly string[]): Promise<HashPair[]> {
  const rows = await ledger.query<{ was: string; became: string }>(
    `select was::text, became::text from ${ledger.schema}.restored_hash where was = any($1::bigint[])`,
    [hashes],
  );
  return rows.map(({ was, became }) => [was, became]);
}

export async function insertRestoredHashes(ledger: Ledger, pairs: readonly HashPair[]): Promise<void> {
  if (pairs.length === 0) return;
  await ledger.query(
    `insert into ${ledger.schema}.restored_hash (was, became) select distinct * from unnest($1::bigint[], $2::bigint[])
     on conflict (was, became) do update set noted_at = excluded.noted_at`,
    [pairs.map(([was]) => was), pairs.map(([, became]) => became)],
  );
}
