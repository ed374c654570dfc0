import { expect } from 'vitest';
import { lines, loadWith, test } from '../../support/loading.js';

const SCHEMA = 'create table memo (n integer primary key, body text, after_id integer references memo)';
const MIGRATION = 'target: Memo\nfields: { n: n, body: body, after: after_id }';
const BATCHES = 'select rows from rowgraft_ledger.batch order by committed_at';
const csv = (...rows: [size: number, after?: number][]) =>
  lines('n,body,after', ...rows.map(([size, after], at) => `${at + 1},${'x'.repeat(size)},${after ?? ''}`));

test('a batch ends at batchBytes or batchSize, whichever comes first', async ({ db, dir, open }) => {
  await db.run(SCHEMA);
  const input = csv([600], [600], [5000], [1], [1], [1], [1]);
  await loadWith(await open({ batchBytes: 1000, batchSize: 3 }), dir, MIGRATION, input);
  expect(await db.lines(BATCHES)).toEqual(['2', '1', '3', '1']);
  expect(await db.lines('select count(*), sum(length(body)) from memo')).toEqual(['7|6204']);
});

test('batchBytes also bounds the batches of a retry', async ({ db, load, open }) => {
  await db.run(`${SCHEMA}; alter table memo add constraint closed check (false)`);
  const { run } = await load(MIGRATION, csv([2000], [2000], [2000]));
  await db.run('alter table memo drop constraint closed');
  await (await open({ batchBytes: 1000 })).retry(run);
  expect(await db.lines(BATCHES)).toEqual(['3', '1', '1', '1']);
});

test('batchBytes also bounds the batches of rows that have waited', async ({ db, dir, open }) => {
  await db.run(SCHEMA);
  const { rows } = await loadWith(await open({ batchBytes: 1000 }), dir, MIGRATION, csv([2000, 3], [2000, 3], [1]));
  expect(rows.saved).toBe(3);
  // Three from the file, and then one for each row that waited.
  expect(await db.lines(BATCHES)).toEqual(['1', '1', '1', '1', '1']);
});
