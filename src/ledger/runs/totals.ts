// Sums up all the ledger's runs, for the metrics.

import type { Ledger } from '../ledger.js';
import type { StageTimes } from './batches.js';

/** Sums over all the runs that the ledger holds. */
export interface Totals {
  readonly rows: Readonly<Record<'saved' | 'skipped' | 'failed' | 'pending', number>>;
  /** How many runs are in each state. */
  readonly runs: Readonly<Record<string, number>>;
  /** The time spent in each stage, which also counts the runs that have been pruned. */
  readonly milliseconds: StageTimes;
}

export async function totalsOf(ledger: Ledger): Promise<Totals> {
  const sum = (value: string, name = value): string => `coalesce(sum(${value}), 0) as ${name}`;
  const [row] = await ledger.query<{ totals: string }>(
    `select json_build_object(
       'rows', (select to_json(r) from (select ${sum('saved')}, ${sum('skipped')}, ${sum('failed')},
         ${sum('read - saved - skipped - failed', 'pending')} from ${ledger.schema}.run where not dry) r),
       'runs', (select coalesce(json_object_agg(state, count), '{}') from (select state, count(*) from ${ledger.schema}.run group by 1) s),
       'milliseconds', (select to_json(b) from (select ${sum('read_ms', 'read')}, ${sum('build_ms', 'build')},
         ${sum('write_ms', 'write')} from (
         select read_ms::numeric, build_ms::numeric, write_ms::numeric from ${ledger.schema}.batch
         union all select read_ms, build_ms, write_ms from ${ledger.schema}.ledger) times) b))::text as totals`,
  );
  return JSON.parse(row!.totals) as Totals;
}
