import { unawaited } from '../../postgres/sql.js';
import { type IdSpace, spaceId } from './external-ids.js';
import type { Ledger } from '../ledger.js';

// A run's lists of keys have names. A list is any number of texts, each with a key on every line.

export async function appendKeys(ledger: Ledger, run: string, name: string, keys: string): Promise<void> {
  if (keys !== '')
    await ledger.query(`insert into ${ledger.schema}.key_list (run, name, keys) values ($1, $2, $3)`, [
      run,
      name,
      keys,
    ]);
}

/** Removes the lists whose names begin so. */
export async function deleteKeyLists(ledger: Ledger, run: string, prefix = ''): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.key_list where run = $1 and starts_with(name, $2)`, [run, prefix]);
}

/** The list's next text after the one with the id `after`. */
export async function nextKeys(
  ledger: Ledger,
  run: string,
  name: string,
  after: number,
): Promise<{ id: number; keys: string[] } | undefined> {
  const [[id, keys] = []] = await ledger.texts(
    `select id, keys from ${ledger.schema}.key_list where run = $1 and name = $2 and id > $3 order by id limit 1`,
    [run, name, after],
  );
  return keys == null ? undefined : { id: Number(id), keys: keys.split('\n') };
}

/** Which keys of one table to compare, by the names of their lists. */
export interface Comparison {
  /** The keys that were there. With `holders`, each line begins with a key that must be in that list. */
  readonly before: readonly { readonly name: string; readonly holders?: string }[];
  readonly present: readonly string[];
  /** If given, only keys that have an id in it are judged. */
  readonly space?: IdSpace;
}

const KEYS_PER_TEXT = 1000;

/** Makes the list `into` of the judged keys that are not present, and returns how many were judged. */
export async function listAbsentKeys(
  ledger: Ledger,
  run: string,
  { before, present, space }: Comparison,
  into: string,
): Promise<number> {
  const values: unknown[] = [run, into];
  const lines = (names: readonly string[]): string =>
    `(select unnest(string_to_array(keys, chr(10))) collate "C" as line from ${ledger.schema}.key_list where run = $1 and name = any($${values.push(names)}))`;
  // Grouping, where a join would do: the planner cannot know how long the lists are, and grouping is never quadratic.
  const judged = before.map(({ name, holders }) =>
    holders === undefined
      ? `select line, 1 from ${lines([name])} l`
      : `select unnest(array_agg(own) filter (where own is not null)), 1 from (
           select split_part(line, chr(9), 1) as holder, split_part(line, chr(9), 2) as own from ${lines([name])} l
           union all select line, null from ${lines([holders])} l) held
         group by holder having bool_or(own is null)`,
  );
  const withIds = space
    ? [`select key, 4 from ${ledger.schema}.external_id where space = $${values.push(spaceId(space))}`]
    : [];
  // Grouping a million keys takes twice as long on disk.
  unawaited(
    ledger.query(
      "select set_config('work_mem', '64MB', true) where pg_size_bytes(current_setting('work_mem')) < pg_size_bytes('64MB')",
    ),
  );
  const [[count] = []] = await ledger.texts(
    `with judged as (
       select key, bit_or(mark) & 2 = 0 as is_absent
       from (${[...judged, `select line, 2 from ${lines(present)} l`, ...withIds].join(' union all ')}) marked (key, mark)
       group by key having bit_or(mark) | 2 = ${space ? 7 : 3}),
     listed as (
       insert into ${ledger.schema}.key_list (run, name, keys)
       select $1, $2, string_agg(key, chr(10) order by n)
       from (select key, row_number() over (order by key) - 1 as n from judged where is_absent) numbered
       group by n / ${KEYS_PER_TEXT} order by n / ${KEYS_PER_TEXT})
     select count(*) from judged`,
    values,
  );
  return Number(count);
}
