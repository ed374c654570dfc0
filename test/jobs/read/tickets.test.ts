import { expect, onTestFinished, vi } from 'vitest';
import { Queues } from '../../../dist/src/queues/queues.js';
import { lines, shelf, test } from '../../support/loading.js';

const books = (count: number) =>
  lines('isbn,author,copies', ...Array.from({ length: count }, (_, at) => `b${at},a${at % 9},${at % 7000}`));
const BATCHES = 'select rows from rowgraft_ledger.batch order by number';

function watchBodies() {
  const spy = vi.spyOn(Queues.prototype, 'add');
  onTestFinished(() => spy.mockRestore());
  return () => [...new Set(spy.mock.calls.flatMap(([stage, , body]) => (body ? stage : [])))];
}

test('batches grow in a long run, unless a size is set, and no job carries data', async ({ db, load }) => {
  await db.run(shelf.schema);
  const stagesWithData = watchBodies();
  const { rows, failures } = await load(shelf.migration, books(22_000));
  expect([rows.saved, failures.at(-1)]).toEqual([21_996, expect.stringMatching(/^21001 constraint copies/)]);
  expect(await db.lines(BATCHES)).toContain('4000');
  await db.run('delete from rowgraft_ledger.batch');
  await load(shelf.migration, books(22_000), { batchSize: 2000 });
  expect(new Set(await db.lines(BATCHES))).toEqual(new Set(['2000']));
  expect(stagesWithData()).toEqual([]);
});

test('a worker that does not write sends the graphs on', async ({ db, dir, rowgraft }) => {
  await db.run(shelf.schema);
  const stagesWithData = watchBodies();
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', shelf.migration), dir.write('b.csv', books(5)), {
    batchSize: 2,
  });
  for (const stage of ['read', 'build', 'write'] as const) await rowgraft.work({ stages: [stage] });
  expect((await rowgraft.wait(run)).rows).toMatchObject({ saved: 4, failed: 1 });
  expect(stagesWithData()).toEqual(['write']);
});

test('a reader goes on from where a job of another size has ended', async ({ db, dir, rowgraft }) => {
  await db.run(shelf.schema);
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', shelf.migration), dir.write('b.csv', books(30)), {
    batchSize: 2,
  });
  const add = Reflect.get(Queues.prototype, 'add');
  const spy = vi.spyOn(Queues.prototype, 'add').mockImplementation(function (this: Queues, stage, ticket, body) {
    return add.call(this, stage, ticket.after === 0 && ticket.last ? { ...ticket, last: 24 } : ticket, body);
  });
  onTestFinished(() => spy.mockRestore());
  await rowgraft.work();
  expect((await rowgraft.wait(run)).rows).toMatchObject({ saved: 29, failed: 1, pending: 0 });
  expect(await db.lines(BATCHES)).toEqual(['24', '2', '2', '2']);
});
