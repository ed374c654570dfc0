// The table `key_list`, which holds the lists of keys by which `absent` finds the records that no row has matched. A
// run's lists have names, which run/absent-lists.ts gives. A list is stored as any number of texts, each with one key
// on every line.

import { unawaited } from '../../postgres/sql.js';
import type { Ledger } from '../ledger.js';
import { type IdSpace, spaceId } from './external-ids.js';

export async function appendKeys(ledger: Ledger, run: string, name: string, keys: string): Promise<void> {
  if (keys === '') return;
  await ledger.query(`insert into ${ledger.schema}.key_list (run, name, keys) values ($1, $2, $3)`, [run, name, keys]);
}

/** Removes the run's lists whose names begin with `prefix`. */
export async function deleteKeyLists(ledger: Ledger, run: string, prefix = ''): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.key_list where run = $1 and starts_with(name, $2)`, [run, prefix]);
}

/** Gives the keys in a list's next text after the text with the id `after`. Undefined at the end of the list. */
export async function nextKeys(
  ledger: Ledger,
  run: string,
  name: string,
  after: number,
): Promise<{ id: number; keys: string[] } | undefined> {
  const [row] = await ledger.texts<[id: string, keys: string]>(
    `select id, keys from ${ledger.schema}.key_list where run = $1 and name = $2 and id > $3 order by id limit 1`,
    [run, name, after],
  );
  if (!row) return undefined;
  const [id, keys] = row;
  return { id: Number(id), keys: keys.split('\n') };
}

/** Which keys of one table to compare, by the names of their lists. */
export interface Comparison {
  /**
   * The lists of the keys that were there when the run began. With `holders`, each line is the key of the record's
   * owner, a tab and the record's own key, and the record is judged only if its owner is in the list `holders`.
   */
  readonly before: readonly { readonly name: string; readonly holders?: string }[];
  /** The lists of the keys that the run's rows have matched. */
  readonly present: readonly string[];
  /** If given, only the keys that have an `@id` in this space are judged. */
  readonly space?: IdSpace;
}

const KEYS_PER_TEXT = 1000;

/** The bits with which the comparison marks each key, one for each kind of list that the key is in. */
const MARK = { before: 1, present: 2, hasId: 4 };

/** Stores the judged keys that are not present as the list `into`, and returns how many keys were judged. */
export async function listAbsentKeys(
  ledger: Ledger,
  run: string,
  { before, present, space }: Comparison,
  into: string,
): Promise<number> {
  const values: unknown[] = [run, into];
  const parameter = (value: unknown): string => {
    values.push(value);
    return `$${values.length}`;
  };
  const lines = (names: readonly string[]): string =>
    `(select unnest(string_to_array(keys, chr(10))) collate "C" as line from ${ledger.schema}.key_list
      where run = $1 and name = any(${parameter(names)}))`;
  // The lists are compared by grouping, and not by joins. The planner cannot know how long the lists are, and grouping
  // is never quadratic.
  const judged = before.map(({ name, holders }) =>
    holders === undefined
      ? `select line, ${MARK.before} from ${lines([name])} l`
      : `select unnest(array_agg(own) filter (where own is not null)), ${MARK.before} from (
           select split_part(line, chr(9), 1) as holder, split_part(line, chr(9), 2) as own from ${lines([name])} l
           union all select line, null from ${lines([holders])} l) held
         group by holder having bool_or(own is null)`,
  );
  const withIds = space
    ? [`select key, ${MARK.hasId} from ${ledger.schema}.external_id where space = ${parameter(spaceId(space))}`]
    : [];
  const matched = `select line, ${MARK.present} from ${lines(present)} l`;
  const marked = [...judged, matched, ...withIds].join(' union all ');
  // A key is judged if it has all of these marks, leaving `present` aside.
  const allMarks = MARK.before | MARK.present | (space ? MARK.hasId : 0);
  // Grouping a million keys takes twice as long on disk.
  unawaited(
    ledger.query(
      "select set_config('work_mem', '64MB', true) where pg_size_bytes(current_setting('work_mem')) < pg_size_bytes('64MB')",
    ),
  );
  return ledger.count(
    `with judged as (
       select key, bit_or(mark) & ${MARK.present} = 0 as is_absent
       from (${marked}) marked (key, mark)
       group by key having bit_or(mark) | ${MARK.present} = ${allMarks}),
     listed as (
       insert into ${ledger.schema}.key_list (run, name, keys)
       select $1, $2, string_agg(key, chr(10) order by n)
       from (select key, row_number() over (order by key) - 1 as n from judged where is_absent) numbered
       group by n / ${KEYS_PER_TEXT} order by n / ${KEYS_PER_TEXT})
     select count(*) from judged`,
    values,
  );
}
