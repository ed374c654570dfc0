import { createHash } from 'node:crypto';
import { textArray } from '../../postgres/sql.js';
import { valuesAt } from '../../postgres/statements/fragments.js';
import type { IdPair } from '../../writer/external-ids.js';
import type { Ledger } from '../ledger.js';

/** One table's ids from one system, within one scope. */
export interface IdSpace {
  readonly source: string;
  /** As JSON: each column's value. */
  readonly scope: string;
  readonly relation: string;
}

/** The ledger keeps it, so what it gives for a space must never change. */
export function spaceId({ source, scope, relation }: IdSpace): string {
  return String(
    createHash('sha256')
      .update(JSON.stringify([source, scope, relation]))
      .digest()
      .readBigInt64BE(),
  );
}

export async function insertSpaces(ledger: Ledger, spaces: readonly IdSpace[]): Promise<void> {
  // In one order, so that two runs do not wait for each other.
  for (const [id, { source, scope, relation }] of [...new Map(spaces.map((space) => [spaceId(space), space]))].sort(
    ([a], [b]) => (a < b ? -1 : 1),
  ))
    await ledger.query(`insert into ${ledger.schema}.id_space values ($1, $2, $3, $4) on conflict do nothing`, [
      id,
      source,
      scope,
      relation,
    ]);
}

// The table grows within a run, so its statistics are never right: every lookup forces its index.

export async function findPairs(ledger: Ledger, space: IdSpace, ids: readonly string[]): Promise<IdPair[]> {
  const rows = await ledger.texts(
    `select sought, key from unnest($2::text[]) sought cross join lateral (
       select key from ${ledger.schema}.external_id where space = $1 and id = sought collate "C" offset 0) found`,
    [spaceId(space), textArray(ids)],
  );
  return rows as unknown as IdPair[];
}

/** Stores pairs, and removes those of deleted records whose keys are in use again. */
export async function savePairs(
  ledger: Ledger,
  run: string,
  space: IdSpace,
  pairs: readonly IdPair[],
  created: readonly string[],
): Promise<void> {
  const table = `${ledger.schema}.external_id`;
  await ledger.query(
    `with given as (select * from unnest($3::text[], $4::text[]) p (id, key)),
       stale as (delete from ${table} where ctid = any(array(
         select old.ctid from unnest($5::text[]) created cross join lateral (
         select ctid, space, id from ${table} where key = created collate "C" offset 0) old
       where old.space = any(array(select id from ${ledger.schema}.id_space where relation = $6))
         and (old.space <> $1 or (old.id, created) not in (select * from given)))))
     insert into ${table} select $1, id, key, $2 from given on conflict do nothing`,
    [
      spaceId(space),
      run,
      textArray(valuesAt(pairs, 0)),
      textArray(valuesAt(pairs, 1)),
      textArray(created),
      space.relation,
    ],
  );
}

/** Removes the pairs that a run made, apart from those of the records that it created and that are still there. */
export async function deletePairsOf(ledger: Ledger, run: string, spaces: readonly IdSpace[]): Promise<void> {
  for (const space of spaces) {
    await ledger.query(
      `delete from ${ledger.schema}.external_id where space = $2 and run = $1 and not exists (
         select from ${ledger.schema}.journal, unnest(string_to_array(stamps, chr(10))) stamp
         where journal.run = $1 and relation = $3 and befores is null and substr(stamp, strpos(stamp, ' ') + 1) = external_id.key)`,
      [run, spaceId(space), space.relation],
    );
  }
}

export function spacesOf(ledger: Ledger, relation: string): Promise<IdSpace[]> {
  const sql = `select source, scope, relation from ${ledger.schema}.id_space where relation = $1 order by source, scope`;
  return ledger.query<IdSpace>(sql, [relation]);
}

/** In the order of their ids, some at a time. */
export async function* pairsIn(ledger: Ledger, space: IdSpace): AsyncGenerator<IdPair[]> {
  const sql = `select id, key from ${ledger.schema}.external_id where space = $1 and (id, key) > ($2, $3) order by id, key limit 5000`;
  for (let after: IdPair = ['', '']; ; ) {
    const page = (await ledger.texts(sql, [spaceId(space), ...after])) as unknown as IdPair[];
    if (page.length === 0) return;
    yield page;
    after = page.at(-1)!;
  }
}
