import { Readable } from 'node:stream';
import { expect } from 'vitest';
import { closedGate, expectUndisturbed, visits } from '../../support/disturbance.js';
import { all, failuresOf, lines, shelf, test } from '../../support/loading.js';
import { deadLetters } from '../../support/queues.js';

const BOOKS = { target: 'Book', fields: { isbn: 'isbn', copies: 'copies' } };

test('a run pauses at a batch boundary, while a small run passes it', async ({ db, dir, rowgraft }) => {
  await db.run(`${visits.schema}; ${shelf.schema}`);
  const gate = await closedGate(db, 5);
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv), {
    batchSize: 3,
  });
  await rowgraft.work();
  await gate.reached();
  const small = await rowgraft.enqueue(BOOKS, [{ isbn: 'a', copies: 2 }]);
  expect((await rowgraft.wait(small.run)).state).toBe('completed');

  const pausing = rowgraft.pause(run);
  await gate.queuedBehind();
  await gate.open();
  expect(await pausing).toMatchObject({ state: 'paused', rows: { saved: 6, pending: 24 } });
  await rowgraft.resume(run, { detach: true });
  await expectUndisturbed(db, rowgraft, run);
});

test('too many failures stop a run at that row, and each resume has a fresh allowance', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(visits.schema);
  const { run, ...stopped } = await load(visits.migration, visits.csv, { maxFailures: 1 });
  expect(stopped).toMatchObject({ state: 'stopped', rows: { saved: 12, failed: 2, pending: 16 } });
  expect((await rowgraft.resume(run)).rows).toMatchObject({ saved: 24, failed: 4, pending: 2 });
  await rowgraft.retry(run, { maxFailures: 4 });
  await expectUndisturbed(db, rowgraft, run);
});

test('a cancelled run keeps what it saved, and prune spares failed rows unless told', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(visits.schema);
  const { run } = await load(visits.migration, visits.csv, { maxFailures: 0 });
  expect(await rowgraft.cancel(run)).toMatchObject({ state: 'cancelled', rows: { saved: 6, failed: 1, pending: 23 } });
  await expect(rowgraft.resume(run)).rejects.toThrow(/is cancelled/);
  expect(await rowgraft.prune()).toEqual({ removed: [], kept: [] });
  expect(await rowgraft.prune({ olderThanDays: 0 })).toEqual({ removed: [], kept: [run] });
  expect(await rowgraft.prune({ runs: [run], withFailed: true })).toEqual({ removed: [run], kept: [] });
  expect([await deadLetters(db), await db.lines('select count(*) from visit')]).toEqual([[], ['6']]);
});

test('streams and rows are enqueued, once for an idempotency key', async ({ db, rowgraft }) => {
  await db.run(shelf.schema);
  async function* rows() {
    yield { isbn: 9007199254740993n };
    yield { isbn: 'b', copies: 3 };
  }
  const twice = await Promise.all([1, 2].map(() => rowgraft.enqueue(BOOKS, rows(), { idempotencyKey: 'k' })));
  expect(twice[0]!.run).toBe(twice[1]!.run);
  await rowgraft.run(BOOKS, Readable.from(['isbn,cop', 'ies\nc,4\n']), { name: 'upload' });
  expect(await db.lines(shelf.listing)).toEqual(['c|∅|4']);
  await rowgraft.resume(twice[0]!.run);
  expect(await db.lines(shelf.listing)).toEqual(['9007199254740993|∅|1', 'b|∅|3', 'c|∅|4']);
});

test('failed rows open safely in a spreadsheet, and come back exact', async ({ db, dir, load, rowgraft }) => {
  await db.run('create table memo (text text, n integer)');
  const texts = ['=1+1', '-5.5', "'=x", '@a;=b', ' é"\r\n+'];
  const csv = lines('text,n', ...texts.map((text) => `"${text.replaceAll('"', '""')}",bad`), 'too,1,wide', 'short');
  const { run } = await load('target: Memo\nfields: { text: text, n: n }\ninput: { trim: false }', csv);
  const exported = (await all(rowgraft.failedCsv(run))).join('');
  expect(exported).toMatch(/^\ufefftext,n,_3,_row,_error\r\n'=1\+1,bad,,1,.*\r\n-5\.5,.*\r\n''=x,.*\r\n"'@a;=b",/);

  const fixed = dir.write('fixed.csv', exported.replaceAll(',bad,', ',1,'));
  await Promise.all([rowgraft.retry(run, { fixed }), rowgraft.retry(run, { fixed })]);
  expect((await db.lines('select text from memo')).sort()).toEqual(texts.toSorted());
  expect(await failuresOf(rowgraft, run)).toEqual([
    expect.stringMatching(/^6 malformed/),
    expect.stringMatching(/^7 malformed/),
  ]);
  expect((await deadLetters(db)).map(({ row }) => row)).toEqual([6, 7]);

  const { rows } = await rowgraft.retry(run, { fixes: [{ row: 6, values: { _3: '' } }] });
  expect(rows).toEqual({ read: 7, saved: 6, skipped: 0, failed: 1, pending: 0 });
});

test('a new migration also serves the rows that wait and those still to come', async ({ db, dir, load, rowgraft }) => {
  await db.run(shelf.schema);
  const { run } = await load(
    `${shelf.migration}\nlookup: Author`,
    lines('isbn,author,copies', 'a,Ann,1', 'b,,two', 'c,,two'),
    { maxFailures: 0 },
  );
  await rowgraft.retry(run, {
    migration: dir.write('better.yaml', `${shelf.migration}\nfilters: { Book.copies: { two: 2 } }`),
  });
  expect(await db.lines(shelf.listing)).toEqual(['a|Ann|1', 'b|∅|2', 'c|∅|2']);
});

test("another run's fixed file replaces no row", async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const first = await load(shelf.migration, lines('isbn,author,copies', 'a,Ann,x'));
  const second = await load(shelf.migration, lines('isbn,author,copies', 'b,Bo,0'));
  const fixed = Buffer.from((await all(rowgraft.failedCsv(first.run))).join('').replace(',x,', ',1,'));
  await expect(rowgraft.retry(second.run, { fixed })).rejects.toThrow(/failed row of the run/);
  expect((await rowgraft.retry(first.run, { fixed })).rows.saved).toBe(1);
  expect((await rowgraft.retry(first.run, { fixed })).warnings).toContain(
    'Left out of this retry, as not failed now: 1 fixed row (1).',
  );
  expect(await db.lines(shelf.listing)).toEqual(['a|Ann|1']);
});

test.for(['pause', 'cancel'])('%s refuses dryRun, and leaves the run as it is', async (method, { db, rowgraft }) => {
  await db.run('create table t (id integer primary key)');
  const { run } = await rowgraft.enqueue({ target: 'T', fields: { id: 'id' } }, [{ id: 1 }]);
  await expect(rowgraft[method](run, { dryRun: true })).rejects.toThrow(/has no dry run/);
  expect((await rowgraft.status(run)).state).toBe('queued');
});
