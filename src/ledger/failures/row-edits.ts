import { addTo } from '../../maps.js';
import { textArray } from '../../postgres/sql.js';
import type { Ledger } from '../ledger.js';

/** One fix of a failed row. */
export interface RowEdit {
  readonly row: number;
  /** The run's, which the retry then ended. */
  readonly epoch: number;
  /** By place: the texts that it replaced. */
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

/** By row, the oldest first. */
export async function editsOf(ledger: Ledger, run: string, rows: readonly number[]): Promise<Map<number, RowEdit[]>> {
  const edits = new Map<number, RowEdit[]>();
  const sql = `select row, epoch, befores from ${ledger.schema}.row_edit where run = $1 and row = any($2) order by epoch`;
  for (const [row, epoch, befores] of await ledger.texts(sql, [run, rows]))
    addTo(edits, Number(row), { row: Number(row), epoch: Number(epoch), befores: JSON.parse(befores!) });
  return edits;
}
