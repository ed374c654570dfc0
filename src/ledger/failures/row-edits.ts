// The table `row_edit`, which keeps the cells that each fix of a failed row replaced. With it, a retry can tell an
// outdated cell in a fixed file from an edited one.

import { addTo } from '../../maps.js';
import { textArray } from '../../postgres/sql.js';
import type { Ledger } from '../ledger.js';

/** One fix of a failed row. */
export interface RowEdit {
  readonly row: number;
  /** The run's epoch when the fix was made. The retry that made the fix then began the next epoch. */
  readonly epoch: number;
  /** The texts that the fix replaced, by their place in the row. */
  readonly befores: Readonly<Record<number, string>>;
}

export async function insertEdits(ledger: Ledger, run: string, edits: readonly RowEdit[]): Promise<void> {
  if (edits.length === 0) return;
  await ledger.query(
    `insert into ${ledger.schema}.row_edit select $1, * from unnest($2::bigint[], $3::integer[], $4::text[])`,
    [
      run,
      edits.map(({ row }) => row),
      edits.map(({ epoch }) => epoch),
      textArray(edits.map(({ befores }) => JSON.stringify(befores))),
    ],
  );
}

/** Gives each row's edits, the oldest first, by the row's number. */
export async function editsOf(ledger: Ledger, run: string, rows: readonly number[]): Promise<Map<number, RowEdit[]>> {
  const edits = new Map<number, RowEdit[]>();
  const sql = `select row, epoch, befores from ${ledger.schema}.row_edit where run = $1 and row = any($2) order by epoch`;
  const found = await ledger.texts<[row: string, epoch: string, befores: string]>(sql, [run, rows]);
  for (const [row, epoch, befores] of found) {
    addTo(edits, Number(row), { row: Number(row), epoch: Number(epoch), befores: JSON.parse(befores) });
  }
  return edits;
}
