// The tables `waiting_row` and `waiting_target`, for rows that wait for a record which does not exist yet. A signature
// names such a record by its key. The tables fill and empty within a run, so their statistics are never right: every
// lookup is written to force an index.

import { textArray } from '../../postgres/sql.js';
import type { Signatures } from '../../writer/outcomes.js';
import type { Ledger } from '../ledger.js';

export interface WaitingRow {
  readonly row: number;
  /** The row and its graph, serialised. */
  readonly payload: string;
}

export type NewWaitingRow = WaitingRow & { readonly signatures: Signatures };

export async function insertWaiting(ledger: Ledger, run: string, rows: readonly NewWaitingRow[]): Promise<void> {
  if (rows.length === 0) return;
  const targets = rows.flatMap(({ row, signatures }) => signatures.targets.map((signature) => ({ row, signature })));
  await ledger.query(
    `with waiting as (
       insert into ${ledger.schema}.waiting_row (run, row, payload, needs, provides)
       select $1, row, payload, needs::text[], provides::text[]
       from unnest($2::bigint[], $3::text[], $4::text[], $5::text[]) w (row, payload, needs, provides))
     insert into ${ledger.schema}.waiting_target (run, row, signature) select $1, * from unnest($6::bigint[], $7::text[])`,
    [
      run,
      rows.map(({ row }) => row),
      textArray(rows.map(({ payload }) => payload)),
      textArray(rows.map(({ signatures }) => textArray(signatures.needs))),
      textArray(rows.map(({ signatures }) => textArray(signatures.provides))),
      targets.map(({ row }) => row),
      textArray(targets.map(({ signature }) => signature)),
    ],
  );
}

/** Gives those of the numbered rows that still wait, in the order asked for. */
export function waitingRows(ledger: Ledger, run: string, rows: readonly number[]): Promise<WaitingRow[]> {
  return ledger.query<WaitingRow>(
    `select w.row::float8, w.payload from unnest($2::bigint[]) with ordinality wanted (row, n)
     cross join lateral (select * from ${ledger.schema}.waiting_row where run = $1 and row = wanted.row limit 1) w
     order by n`,
    [run, rows],
  );
}

export async function deleteWaiting(ledger: Ledger, run: string, rows: readonly number[]): Promise<void> {
  await ledger.query(
    `delete from ${ledger.schema}.waiting_row where ctid = any(array(
       select (select ctid from ${ledger.schema}.waiting_row where run = $1 and row = wanted)
       from unnest($2::bigint[]) wanted))`,
    [run, rows],
  );
}

/**
 * For each of the signatures, finds the first waiting row whose target has that signature. `exceptRows` do not count.
 */
export async function firstWaiting(
  ledger: Ledger,
  run: string,
  signatures: readonly string[],
  exceptRows: readonly number[],
): Promise<Map<string, number>> {
  const rows = await ledger.query<{ sought: string; row: number }>(
    `select sought, t.row::float8 from unnest($2::text[]) sought cross join lateral (
       select row from ${ledger.schema}.waiting_target
       where signature = sought collate "C" and run = $1 and row <> all($3::bigint[]) order by row limit 1) t`,
    [run, textArray(signatures), exceptRows],
  );
  return new Map(rows.map(({ sought, row }) => [sought, row]));
}

/**
 * What a signature is to a waiting row: a record that the row needs, a record that it would provide, or its target.
 * Each row also has one entry with the role `none`, which announces the row and gives its size.
 */
export const SIGNATURE_ROLES = { none: 0, needs: 1, provides: 2, target: 3 } as const;

/**
 * Calls `onSignature` for every signature of every waiting row, in row order. Signatures are given as numbers from 1.
 * The caller must hold a transaction, for the cursor.
 */
export async function eachSignature(
  ledger: Ledger,
  run: string,
  onSignature: (row: number, role: number, signature: number, bytes: number) => void,
): Promise<void> {
  await ledger.query(
    `declare signatures no scroll cursor for
     select row, role, dense_rank() over (order by signature collate "C"), bytes from (
       select row, ${SIGNATURE_ROLES.none} as role, '' as signature, octet_length(payload) as bytes
         from ${ledger.schema}.waiting_row where run = $1
       union all select row, ${SIGNATURE_ROLES.needs}, unnest(needs), 0 from ${ledger.schema}.waiting_row where run = $1
       union all select row, ${SIGNATURE_ROLES.provides}, unnest(provides), 0 from ${ledger.schema}.waiting_row where run = $1
       union all select row, ${SIGNATURE_ROLES.target}, signature, 0 from ${ledger.schema}.waiting_target where run = $1) s
     order by row, role`,
    [run],
  );
  for (;;) {
    const page = await ledger.texts('fetch 20000 from signatures');
    if (page.length === 0) break;
    for (const [row, role, signature, bytes] of page) {
      onSignature(Number(row), Number(role), Number(signature), Number(bytes));
    }
  }
  await ledger.query('close signatures');
}

/** Removes up to `limit` of a run's waiting rows, and returns them. */
export function takeWaiting(ledger: Ledger, run: string, limit: number): Promise<WaitingRow[]> {
  return ledger.query<WaitingRow>(
    `delete from ${ledger.schema}.waiting_row
     where ctid = any(array(select ctid from ${ledger.schema}.waiting_row where run = $1 limit $2)) returning row::float8, payload`,
    [run, limit],
  );
}

export async function deleteAllWaiting(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.waiting_row where run = $1`, [run]);
}
