import { expect } from 'vitest';
import { all, lines, shelf, test } from '../../support/loading.js';

const numbers = async (rows: AsyncIterable<{ row: number }>) => (await all(rows)).map(({ row }) => row);

test('dismissed rows count as skipped, leave the dead-letter queue, and can be brought back', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(shelf.schema);
  const { run } = await load(
    shelf.migration,
    lines('isbn,author,copies', 'a,A,1', 'b,B,x', 'c,C,0', 'd,D,x', 'e,E,x', 'f,F,x'),
  );
  const deadLetters = async () => (await (await rowgraft.monitor()).queues()).at(-1)!.queue.getWaitingCount();

  expect((await rowgraft.dismiss(run, { code: 'invalid-value', rows: [1, 2, 3, { from: 5 }] })).rows).toEqual({
    read: 6,
    saved: 1,
    skipped: 3,
    failed: 2,
    pending: 0,
  });
  expect([
    await numbers(rowgraft.failedRows(run)),
    await numbers(rowgraft.failedRows(run, { dismissed: true })),
    await deadLetters(),
  ]).toEqual([[3, 4], [2, 5, 6], 2]);
  await expect(rowgraft.dismiss(run, { rows: ['3'] as never })).rejects.toThrow('must be a whole number');
  await expect(rowgraft.dismiss(run, { dryRun: true } as never)).rejects.toThrow('has no dry run');
  expect((await rowgraft.dismiss(run, { rows: [] })).warnings).toEqual(['There were no such rows to dismiss.']);
  expect((await rowgraft.retry(run, { replace: { field: 'copies', to: '2' } })).rows).toMatchObject({
    saved: 3,
    skipped: 3,
  });

  await rowgraft.dismiss(run, { restore: true, rows: [5] });
  expect(await deadLetters()).toBe(1);
  expect((await rowgraft.retry(run, { replace: { field: 'copies', to: '2' } })).rows).toMatchObject({
    saved: 4,
    skipped: 2,
    failed: 0,
  });
});

test('the dismissal that leaves no failed row sets off absent, which spares what those rows name', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(`${shelf.schema}; insert into book (isbn) values ('kept'), ('named'), ('gone')`);
  const { run } = await load(
    `${shelf.migration}\nabsent: { Book: delete }`,
    lines('isbn,author,copies', 'kept,,1', 'named,,x', 'Printed on Monday'),
  );
  await rowgraft.dismiss(run, { code: 'malformed' });
  expect(await db.lines('select isbn from book')).toHaveLength(3);
  const { state, records, warnings } = await rowgraft.dismiss(run);
  expect([state, records.book!.absent, warnings]).toEqual([
    'completed',
    1,
    [expect.stringContaining('2 dismissed rows')],
  ]);
  expect(await db.lines('select isbn from book order by 1')).toEqual(['kept', 'named']);
});

test.for([
  ['a shim reads its key', 'shims: upper.mjs', 'Book'],
  ['a `migrate` shim rewrites its key', 'shims: rewrite.mjs', 'Book'],
  ['it is matched on its values', '', 'Author'],
])("absent stops short of a dismissed row's record when %s", async ([, shims, type], { db, dir, load, rowgraft }) => {
  await db.run(`${shelf.schema}; alter table author drop constraint author_name_key`);
  dir.write('upper.mjs', 'export default { Book: { attributes: { isbn: (text) => text.toUpperCase() } } }');
  dir.write('rewrite.mjs', 'export default { Book: { migrate(book) { book.isbn = book.isbn.toUpperCase(); } } }');
  const migration = `${shelf.migration}\n${shims}`;
  await load(migration, lines('isbn,author,copies', 'a,Ann,1', 'b,Bo,1'));
  const { run } = await load(
    `${migration}\nabsent: { ${type}: { ${type === 'Book' ? 'copies' : 'born'}: 9 } }`,
    lines('isbn,author,copies', 'a,Ann,1', 'b,Bo,x'),
  );
  const changed = () => db.lines('select 1 from book join author on author.id = author_id where 9 in (copies, born)');

  expect(await rowgraft.dismiss(run)).toMatchObject({
    state: 'stopped',
    reason: expect.stringContaining('dismissed row 2'),
  });
  expect(await changed()).toHaveLength(0);
  await rowgraft.resume(run, { allowAbsent: true });
  expect(await changed()).toHaveLength(1);
});
