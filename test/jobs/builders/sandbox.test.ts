import { expect } from 'vitest';
import { closedGate, startCommand, visits } from '../../support/disturbance.js';
import { lines, loadWith, shelf, test } from '../../support/loading.js';

const MIGRATION = `${shelf.migration}\nshims: shims.mjs`;

test('a row that kills or hangs its shims fails alone', async ({ db, dir, open }) => {
  await db.run(shelf.schema);
  dir.write(
    'shims.mjs',
    `export default { Book: { migrate({ isbn }) { if (isbn === 'exit') process.exit(9); while (isbn === 'spin'); } } }`,
  );
  const csv = lines('isbn,author,copies', 'a,,1', 'exit,,1', 'b,,1', 'spin,,1', 'c,,1');
  expect((await loadWith(await open({ rowSeconds: 3 }), dir, MIGRATION, csv)).failures).toEqual([
    '2 shim null: a shim ended its process (exit status 9)',
    '4 shim null: a shim did not finish within 3 seconds: if it needs longer, raise --row-seconds',
  ]);
  expect(await db.lines('select isbn from book order by 1')).toEqual(['a', 'b', 'c']);
});

test("a worker whose shims differ from the run's says so, and does not run them", async ({ db, dir, rowgraft }) => {
  await db.run(shelf.schema);
  dir.write(
    'shims.mjs',
    "import note from './note.mjs'; export default { Book: { migrate(self) { self.note = note; } } }",
  );
  dir.write('note.mjs', "export default 'mine'");
  const { run } = await rowgraft.enqueue(
    dir.write('m.yaml', MIGRATION),
    dir.write('in.csv', lines('isbn,author,copies', 'a,,1')),
  );
  dir.write('note.mjs', "export default 'other'");
  await expect(rowgraft.resume(run)).rejects.toThrow(/has changed since the run was enqueued/);
  await rowgraft.work({ migrations: dir.path });
  await expect
    .poll(async () => (await rowgraft.status(run)).warnings)
    .toEqual([expect.stringContaining("has this run's shims")]);

  dir.write('note.mjs', "export default 'mine'");
  await rowgraft.wait(run);
  expect(await db.lines('select note from book')).toEqual(['mine']);
});

test('SIGTERM gives up on a batch at the deadline, which loses nothing', async ({ db, dir, rowgraft }) => {
  await db.run(visits.schema);
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv));
  const gate = await closedGate(db, 1);
  const worker = startCommand(db, undefined, 'worker', '--shutdown-seconds', '1');
  await gate.reached();
  expect(await worker.end('SIGTERM')).toMatchObject({ exit: 1, stderr: expect.stringContaining('--shutdown-seconds') });
  await gate.open();
  expect((await rowgraft.resume(run)).rows.saved).toBe(26);
});
