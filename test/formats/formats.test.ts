import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { defineModel, deserialise } from '../../dist/src/index.js';
import { rowgraft as command } from '../support/cli.js';
import { configure } from '../support/hosting.js';
import { all, failuresOf, test } from '../support/loading.js';

const sample = (name: string) => readFileSync(new URL(name, import.meta.url), 'utf8');

test('the runs of a version 1 ledger can be resumed, retried, traced and undone', async ({ db, open }) => {
  await db.run(sample('ledger-1.sql'));
  const rowgraft = await open();
  const [queued, stopped, done] = (await rowgraft.runs()).map(({ run }) => run) as [string, string, string];

  await rowgraft.resume(queued);
  expect(await db.lines('select text from note')).toEqual(['雪', 'rain']);
  expect((await rowgraft.resume(stopped)).rows).toMatchObject({ saved: 2, failed: 1, pending: 0 });
  expect(await failuresOf(rowgraft, done)).toEqual([expect.stringMatching(/^3 constraint pay/)]);
  await rowgraft.retry(done, { fixes: [{ row: 3, values: { pay: '1' } }] });
  expect(
    await db.lines('select p.name, b.name from person p left join person b on b.id = p.boss_id order by p.name'),
  ).toEqual(['Ann|∅', 'Bø|Ann', 'Cy|∅', 'Di|Flo', 'Flo|∅']);
  expect(await rowgraft.trace('Person', 'Ann')).toMatchObject([{ run: done, row: 1, action: 'updated' }]);

  for (const run of [stopped, done]) expect((await rowgraft.undo(run)).left).toEqual([]);
  expect(await db.lines('select name, born, pay, seen from person')).toEqual(['Ann|∅|1.00|∅']);
});

test('a version 1 graph comes back whole', () => {
  const model = defineModel({
    Box: {
      properties: { code: 'text', big: 'bigint', price: 'decimal', at: 'timestamptz', raw: 'bytes' },
      key: ['code'],
      references: { next: { to: 'Box' } },
    },
    Item: { properties: { n: 'integer' }, references: { box: { to: 'Box', owner: true, inverse: 'items' } } },
  });
  const box = deserialise(model, sample('graph-1.txt'));
  expect([box.big, box.price, box.at, [...box.raw], box.next.code, [...box.items].map(({ n }) => n)]).toEqual([
    9007199254740993n,
    '1.10',
    '2025-01-02T03:04:05.678901Z',
    [0, 255],
    'b',
    [2],
  ]);
});

test("the floats of a version 1 journal are undone under the server's own settings, with a warning", async ({
  db,
  open,
}) => {
  await db.run(sample('ledger-1.sql'));
  await configure(db, 'extra_float_digits = 0');
  await db.run('alter table person add height float8');
  const rowgraft = await open();
  const { warnings } = await rowgraft.undo((await rowgraft.runs()).at(-1)!.run);
  expect(warnings).toEqual([expect.stringContaining('may come back rounded')]);
});

test('the runs of a version 2 ledger keep their ids, failed rows and deleted records', async ({ db, open }) => {
  await db.run(sample('ledger-2.sql'));
  const rowgraft = await open();
  const [queued, nightly, first] = (await rowgraft.runs()).slice(2).map(({ run }) => run) as [string, string, string];
  const listing = 'select p.id, name, number from person p left join phone on person_id = p.id order by 1';

  expect((await rowgraft.undo(nightly)).left).toEqual([]);
  expect(await db.lines(listing)).toEqual(['1|Ann|111', '2|Bø|222']);
  expect(await failuresOf(rowgraft, first)).toEqual([expect.stringMatching(/^5 missing-reference/)]);
  expect((await rowgraft.resume(queued)).records).toEqual({ person: { created: 0, updated: 1 } });
  expect(await db.lines(listing)).toEqual(['1|Ann|111', '2|雪|222']);
});

test('a version 2 ledger keeps its dry runs, uploads, edits and dismissed rows', async ({ db, open }) => {
  await db.run(sample('ledger-2.sql'));
  await db.run(`update rowgraft_ledger.run set confirm_by = now() + interval '1 hour' where dry;
    update rowgraft_ledger.upload set expires_at = now() + interval '1 hour'`);
  const rowgraft = await open();
  const [dry, pets] = (await rowgraft.runs()).map(({ run }) => run) as [string, string];

  expect(await all(rowgraft.failedRows(pets))).toMatchObject([{ problems: [{ field: 'age' }, { field: 'born' }] }]);
  expect(await all(rowgraft.failedRows(pets, { dismissed: true }))).toMatchObject([{ values: { tag: 'junk' } }]);
  await rowgraft.retry(pets, { fixed: Buffer.from('tag,age,born,_row\nrex,2,,1\n') });
  await rowgraft.confirm(dry);
  expect(await db.lines('select tag, age from pet order by 1')).toEqual(['rey|2', 'tom|3']);
  const [upload] = await db.lines('select id from rowgraft_ledger.upload');
  expect(await (await rowgraft.uploads()).find(upload!)).toMatchObject({ name: 'up.csv', migration: 'pets.json' });
});

test.for(['ledger-1.sql', 'ledger-2.sql'])(
  'the messages of %s keep their texts, with the id text',
  async (file, { db, open }) => {
    await db.run(sample(file));
    await db.run(
      `update rowgraft_ledger.run set pinned = replace(pinned, '"warnings":[]', '"warnings":["As it was worded."]')`,
    );
    const stored = await db.lines(
      `select concat_ws('|', run, cause, message) from rowgraft_ledger.failed_row order by run, row`,
    );
    const rowgraft = await open();
    const read = [];
    for (const { run, reason, reasonId } of await rowgraft.runs()) {
      expect(reasonId).toBe(reason && 'text');
      const { notices, causes } = await rowgraft.status(run);
      expect(notices).toContainEqual({ id: 'text', args: { text: 'As it was worded.' }, message: 'As it was worded.' });
      for (const { cause, causeKey } of causes) {
        for (const { message, problems } of await all(rowgraft.failedRows(run, { cause: causeKey }))) {
          read.push(`${run}|${cause}|${message}`);
          for (const problem of problems)
            expect(problem).toMatchObject({ id: 'text', args: { text: problem.message } });
        }
      }
    }
    expect(stored).not.toEqual([]);
    expect(read.toSorted()).toEqual(stored.toSorted());
  },
);

test('the version 2 sentences that code depends on keep their meaning', async ({ db, open }) => {
  await db.run(sample('ledger-2.sql'));
  const unjournalled = 'Undo and trace do not cover some new pet records, which a row-level policy hides.';
  await db.run(`update rowgraft_ledger.run set findings = '{"warnings":["Something else.","${unjournalled}"]}';
    update rowgraft_ledger.failed_row set code = 'malformed', cells = '["rey"]', other_faults = null,
      cause = 'the row has fewer cells than the header', message = 'the row has 1 cell and the header has 3'
    where field = 'age'`);
  const rowgraft = await open();
  const { run } = (await rowgraft.runs())[1]!;
  expect((await rowgraft.retry(run, { input: { ragged: 'pad' } })).rows.failed).toBe(0);
  expect((await rowgraft.undo(run)).warnings).toEqual([unjournalled]);
});

test('a version 2 run that stopped for absent still asks to allow it', async ({ db }) => {
  await db.run(sample('ledger-2.sql'));
  const reason = 'n.csv has no rows. No record has been made absent. If that is meant, resume with --allow-absent';
  await db.run(`update rowgraft_ledger.run set state = 'stopped', reason = '${reason}' where id = 'kftm8u3dmb'`);
  const { stdout } = await command(['status', 'kftm8u3dmb', '--database', db.url]);
  expect(stdout).toContain('rowgraft resume kftm8u3dmb --allow-absent');
});

test('a version 3 ledger keeps its messages as data', async ({ db, open }) => {
  await db.run(sample('ledger-3.sql'));
  const rowgraft = await open();
  const [queued, stopped, done] = (await rowgraft.runs()).map(({ run }) => run) as [string, string, string];

  expect((await rowgraft.status(stopped)).reasonId).toBe('absent-from-empty-file');
  expect((await rowgraft.status(done)).notices).toMatchObject([{ id: 'unmapped-columns' }]);
  expect(await all(rowgraft.failedRows(done))).toMatchObject([
    { problems: [{ id: 'not-a-whole-number', args: { value: 'old' } }, { id: 'no-such-day' }] },
    { problems: [{ id: 'not-a-whole-number', args: { value: '雪' } }] },
  ]);
  expect(await all(rowgraft.failedRows(done, { dismissed: true }))).toMatchObject([{ values: { tag: 'junk' } }]);

  await rowgraft.retry(done, { fixes: [{ row: 3, values: { age: '1' } }] });
  await rowgraft.resume(queued);
  expect(await db.lines('select tag, age from pet order by 1')).toEqual(['bo|5', 'rex|2', 'zoë|1']);
  expect((await rowgraft.undo(done)).left).toEqual([]);
  expect(await db.lines('select tag from pet')).toEqual(['bo']);
});
