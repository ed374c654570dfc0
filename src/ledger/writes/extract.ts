// The table `extract_line`, which keeps what the `extract` shims return for saved rows, until `--extract` writes it to
// a file.

import { textArray } from '../../postgres/sql.js';
import type { Ledger } from '../ledger.js';

/** A saved row's lines of the extract, each as JSON. */
export interface RowExtract {
  readonly row: number;
  readonly lines: readonly string[];
}

export async function insertExtracts(ledger: Ledger, run: string, extracts: readonly RowExtract[]): Promise<void> {
  if (extracts.length === 0) return;
  await ledger.query(`insert into ${ledger.schema}.extract_line select $1, * from unnest($2::bigint[], $3::text[])`, [
    run,
    extracts.map(({ row }) => row),
    textArray(extracts.map(({ lines }) => lines.join('\n'))),
  ]);
}

/** Gives a run's lines in the order of their rows. */
export async function* extractedLines(ledger: Ledger, run: string): AsyncGenerator<string> {
  let after = '0';
  for (;;) {
    const page = await ledger.query<{ row: string; lines: string }>(
      `select row, lines from ${ledger.schema}.extract_line where run = $1 and row > $2 order by row limit 2000`,
      [run, after],
    );
    const last = page.at(-1);
    if (!last) return;
    for (const { lines } of page) yield* lines.split('\n');
    after = last.row;
  }
}
