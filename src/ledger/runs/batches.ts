// The table `batch`, which has a row for each committed batch. The dashboard's rates and the metrics come from it.

import type { Ledger } from '../ledger.js';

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

/** Rows per second over a stretch of a run's time. */
export interface Throughput {
  /** When the stretch begins, as ISO text. */
  readonly at: string;
  readonly rate: number;
}

/** Cuts the time from a run's first commit to its last into about `points` stretches, and gives the rate in each. */
export async function throughputOf(ledger: Ledger, run: string, points: number): Promise<Throughput[]> {
  const rows = await ledger.query<{ start: number; rate: number }>(
    `with timed as (select extract(epoch from committed_at)::float8 as at, rows from ${ledger.schema}.batch where run = $1),
       span as (select min(at) as first, max(at) as last, greatest(1, ceil((max(at) - min(at)) / $2)) as width from timed),
       counted as (select floor((at - first) / width)::int as n, sum(rows) as rows from timed, span group by 1)
     select first + n * width as start, coalesce(rows, 0) / width as rate
     from span cross join generate_series(0, floor((last - first) / width)::int) n left join counted using (n) order by n`,
    [run, points],
  );
  return rows.map(({ start, rate }) => ({ at: new Date(start * 1000).toISOString(), rate }));
}

/** Gives each running run's rows per second over the last ten seconds, by the run's id. */
export async function currentRates(ledger: Ledger): Promise<Map<string, number>> {
  const rows = await ledger.query<{ id: string; rate: number }>(
    `select id, (select coalesce(sum(rows), 0) from ${ledger.schema}.batch where run = id and committed_at > since)
         / greatest(extract(epoch from now() - since)::float8, 0.5) as rate
     from ${ledger.schema}.run, greatest(started_at, now() - interval '10 seconds') since where state = 'running'`,
  );
  return new Map(rows.map(({ id, rate }) => [id, rate]));
}
