import type { Ledger } from './ledger.js';

/** The milliseconds that each stage spent on a batch. */
export interface StageTimes {
  readonly read: number;
  readonly build: number;
  readonly write: number;
}

export async function insertBatch(ledger: Ledger, run: string, rows: number, times: StageTimes): Promise<void> {
  await ledger.query(
    `insert into ${ledger.schema}.batch (run, rows, read_ms, build_ms, write_ms) values ($1, $2, $3, $4, $5)`,
    [run, rows, times.read, times.build, times.write],
  );
}
