import type { Ledger } from './ledger.js';

/** One batch of a run's input. */
export interface InputChunk {
  readonly lastRow: number;
  readonly gzipped: Buffer;
}

export async function insertChunks(ledger: Ledger, run: string, chunks: readonly InputChunk[]): Promise<void> {
  if (chunks.length === 0) return;
  // A parameter each, because `pg` sends a lone Buffer as bytes and those in an array as hex.
  const tuples = chunks.map((_, index) => `($1, $${index * 2 + 2}, $${index * 2 + 3})`);
  await ledger.query(`insert into ${ledger.schema}.input (run, last_row, gzipped) values ${tuples.join(', ')}`, [
    run,
    ...chunks.flatMap(({ lastRow, gzipped }) => [lastRow, gzipped]),
  ]);
}

/** The chunk that holds the first row after `row`. */
export async function chunkAfter(ledger: Ledger, run: string, row: number): Promise<InputChunk | undefined> {
  const [chunk] = await ledger.query<{ last_row: string; gzipped: Buffer }>(
    `select last_row, gzipped from ${ledger.schema}.input where run = $1 and last_row > $2 order by last_row limit 1`,
    [run, row],
  );
  return chunk && { lastRow: Number(chunk.last_row), gzipped: chunk.gzipped };
}

export async function deleteInput(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.input where run = $1`, [run]);
}
