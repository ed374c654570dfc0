// The tables behind `@id`. `external_id` pairs a record's id in another system with the record's primary key, and
// `id_space` says which system, scope and table a pair belongs to. `external_id` grows within a run, so its statistics
// are never right: every lookup forces an index, with a lateral join and `offset 0`.

import { createHash } from 'node:crypto';
import { textArray } from '../../postgres/sql.js';
import { valuesAt } from '../../postgres/statements/fragments.js';
import type { IdPair } from '../../writer/external-ids.js';
import type { Ledger } from '../ledger.js';

/** One table's ids from one system, within one scope. */
export interface IdSpace {
  readonly source: string;
  /** The value of each scope column, as JSON. */
  readonly scope: string;
  readonly relation: string;
}

/** The ledger stores this id, so the result for a given space must never change. */
export function spaceId({ source, scope, relation }: IdSpace): string {
  const digest = createHash('sha256')
    .update(JSON.stringify([source, scope, relation]))
    .digest();
  return String(digest.readBigInt64BE());
}

export async function insertSpaces(ledger: Ledger, spaces: readonly IdSpace[]): Promise<void> {
  const byId = new Map(spaces.map((space) => [spaceId(space), space]));
  // Every run inserts in the order of the ids, so that two runs cannot deadlock.
  const inOrder = [...byId].sort(([a], [b]) => (a < b ? -1 : 1));
  const sql = `insert into ${ledger.schema}.id_space values ($1, $2, $3, $4) on conflict do nothing`;
  for (const [id, { source, scope, relation }] of inOrder) await ledger.query(sql, [id, source, scope, relation]);
}

export async function findPairs(ledger: Ledger, space: IdSpace, ids: readonly string[]): Promise<IdPair[]> {
  return ledger.texts<[...IdPair]>(
    `select sought, key from unnest($2::text[]) sought cross join lateral (
       select key from ${ledger.schema}.external_id where space = $1 and id = sought collate "C" offset 0) found`,
    [spaceId(space), textArray(ids)],
  );
}

/**
 * Stores pairs. `createdKeys` are the primary keys of records that were just created. Any older pair with such a key
 * belongs to a deleted record, and is removed.
 */
export async function savePairs(
  ledger: Ledger,
  run: string,
  space: IdSpace,
  pairs: readonly IdPair[],
  createdKeys: readonly string[],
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
      textArray(createdKeys),
      space.relation,
    ],
  );
}

/**
 * Removes the pairs that a run made, for its undo. It keeps the pairs of created records that are still in the journal,
 * since the undo has left those records.
 */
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

/** Gives a space's pairs in pages, in the order of their ids. */
export async function* pairsIn(ledger: Ledger, space: IdSpace): AsyncGenerator<IdPair[]> {
  const sql = `select id, key from ${ledger.schema}.external_id where space = $1 and (id, key) > ($2, $3) order by id, key limit 5000`;
  let after: IdPair | undefined = ['', ''];
  while (after) {
    const page: IdPair[] = await ledger.texts<[...IdPair]>(sql, [spaceId(space), ...after]);
    if (page.length > 0) yield page;
    after = page.at(-1);
  }
}
