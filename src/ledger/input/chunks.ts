// The table `input`, which holds a run's rows in compressed chunks from enqueueing until the run completes. Workers
// read the rows from here, and so need no access to the file.

import type { Ledger } from '../ledger.js';

/** Consecutive rows of a run's input, which end with the row `lastRow`. */
export interface InputChunk {
  readonly lastRow: number;
  readonly gzipped: Buffer;
}

export async function insertChunks(ledger: Ledger, run: string, chunks: readonly InputChunk[]): Promise<void> {
  if (chunks.length === 0) return;
  // Each chunk is a parameter of its own, because `pg` sends a lone Buffer as bytes, but the Buffers in an array as
  // hex.
  const tuples = chunks.map((_, index) => `($1, $${index * 2 + 2}, $${index * 2 + 3})`);
  await ledger.query(`insert into ${ledger.schema}.input (run, last_row, gzipped) values ${tuples.join(', ')}`, [
    run,
    ...chunks.flatMap(({ lastRow, gzipped }) => [lastRow, gzipped]),
  ]);
}

export interface ChunkSize {
  readonly lastRow: number;
  readonly bytes: number;
}

/** The sizes of the next chunks after the row `row`, up to a thousand of them. */
export function chunksAfter(ledger: Ledger, run: string, row: number): Promise<ChunkSize[]> {
  return ledger.query<ChunkSize>(
    `select last_row::float8 as "lastRow", octet_length(gzipped) as bytes from ${ledger.schema}.input
     where run = $1 and last_row > $2 order by last_row limit 1000`,
    [run, row],
  );
}

/** The chunks that hold the rows above `after`, up to `last`. */
export async function chunksBetween(ledger: Ledger, run: string, after: number, last: number): Promise<Buffer[]> {
  const chunks = await ledger.texts<[base64: string]>(
    `select encode(gzipped, 'base64') from ${ledger.schema}.input where run = $1 and last_row > $2 and last_row <= $3 order by last_row`,
    [run, after, last],
  );
  return chunks.map(([base64]) => Buffer.from(base64, 'base64'));
}

export async function deleteInput(ledger: Ledger, run: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.input where run = $1`, [run]);
}

/** Gives one run's input to another, as confirming a dry run does. */
export async function moveInput(ledger: Ledger, from: string, to: string): Promise<void> {
  await ledger.query(`update ${ledger.schema}.input set run = $2 where run = $1`, [from, to]);
}
