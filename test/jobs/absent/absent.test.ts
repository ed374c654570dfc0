import { expect } from 'vitest';
import { closedGate, startCommand } from '../../support/disturbance.js';
import { all, ID, lines, test } from '../../support/loading.js';
import { shops } from '../../support/tenants.js';

const STOCK = `create table part (${ID}, code text not null unique, size integer check (size > 0), gone_at timestamptz, parent_id integer references part);
  create table spec (${ID}, part_id integer not null references part on delete cascade, text text, twice integer generated always as (id * 2) stored);
  create table remark (spec_id integer references spec on delete cascade)`;
const parts = (count: number) =>
  `${STOCK}; insert into part (code) select 'p' || n from generate_series(1, ${count}) n`;
const deleting = 'target: Part\nfields: { code: code, size: size }\nabsent: { Part: delete }';
const CODES = 'select code from part order by id';
const EVERYTHING = 'select p::text from part p union all select s::text from spec s order by 1';

test('a delete takes dependents, leaves what is referred to, is shown by a dry run, and is undone with its ids', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(STOCK);
  const withIds =
    'source: old\ntarget: Part\nfields: { id: Part.@id, code: code, parent: parent.@id, spec: Spec.text }';
  await load(
    withIds,
    lines('id,code,parent,spec', '1,stays,2,', '2,parent,,a', '3,goes,,b', '4,child,3,', '5,remarked,,c'),
  );
  await db.run(`insert into part (code) values ('ours'); insert into remark select id from spec where text = 'c'`);
  const before = await db.lines(EVERYTHING);
  const nightly = (dryRun: boolean) =>
    load(`${withIds}\nabsent: { Part: delete }`, lines('id,code,parent,spec', '1,stays,,'), { dryRun });
  const expected = {
    records: { part: { absent: 2 }, spec: { absent: 1 } },
    left: [
      { key: { code: 'remarked' }, reason: 'a record of remark refers to its spec' },
      { key: { code: 'parent' }, reason: 'a record of part refers to it' },
    ],
  };
  const dry = await nightly(true);
  expect(dry).toMatchObject(expected);
  expect(dry.changes).toContainEqual({
    row: 0,
    table: 'part',
    action: 'delete',
    key: { code: 'goes' },
    fields: [],
    byKeys: { record: 'code goes', fields: [] },
  });
  expect(await db.lines(EVERYTHING)).toEqual(before);

  const real = await nightly(false);
  expect(real).toMatchObject(expected);
  expect(await db.lines('select code from part union all select text from spec order by 1')).toEqual([
    'a',
    'c',
    'ours',
    'parent',
    'remarked',
    'stays',
  ]);
  expect((await rowgraft.undo(real.run)).left).toEqual([]);
  expect(await db.lines(EVERYTHING)).toEqual(before);
  expect(await all(rowgraft.ids('Part', { source: 'old' }))).toHaveLength(5);
});

test('only records that would change count towards the guard, and a file with no rows stops the run', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(`${parts(40)}; update part set gone_at = '2020-01-01' where id > 11`);
  const retiring = deleting.replace('delete', '{ gone_at: now }');
  expect(await load(retiring, 'code,size\n')).toMatchObject({
    state: 'stopped',
    reason: expect.stringMatching(/has no rows/),
  });
  const { run, reason } = await load(retiring, 'code,size\np40,\n');
  expect(reason).toMatch(/would change 11 of 40 part records/);
  expect((await rowgraft.resume(run)).state).toBe('stopped');
  expect(await db.lines('select count(*) from part where gone_at is null')).toEqual(['11']);
  expect((await load(retiring, 'code,size\np1,\n')).records).toEqual({ part: { created: 0, updated: 0, absent: 10 } });
  expect(
    await db.lines(
      `select count(*) filter (where gone_at is null), count(*) filter (where gone_at = '2020-01-01') from part`,
    ),
  ).toEqual(['1|29']);
});

test('it waits for failed rows, judges what was there at first however it has changed, and yields to a later run', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(parts(3));
  const fix = (run: string) => rowgraft.retry(run, { fixes: [{ row: 2, values: { size: '1' } }] });
  const csv = lines('code,size', 'p1,1', 'p2,0');
  const [first, second] = [await load(deleting, csv), await load(deleting, csv)];
  expect(first.warnings).toEqual([expect.stringMatching(/`absent` has not acted/)]);
  expect((await fix(first.run)).warnings).toEqual([expect.stringContaining(`later run ${second.run}`)]);
  expect(await db.lines(CODES)).toEqual(['p1', 'p2', 'p3']);
  await db.run(`update part set size = 9; insert into part (code) values ('since')`);
  expect((await fix(second.run)).warnings).toEqual([]);
  expect(await db.lines(CODES)).toEqual(['p1', 'p2', 'since']);
});

test("it keeps to its scope, to the owners that rows name, and to what the file's columns say", async ({
  db,
  load,
}) => {
  await db.run(`${shops.schema}; insert into people (shop_id, email) values (2, 'other'); insert into phones (person_id, number) values (4, 'c');
    insert into taggings (person_id, tag_id) values (2, 1), (4, 1); insert into firms (shop_id, name) values (2, 'idle')`);
  const migration = `${shops.scoped}target: Person\ncolumns: { tag: { optional: true } }\nfields: { email: email, firm: firm.name, phone: Phone.number, tag: Tag.name }
absent: { Phone: delete, Taggings: delete, Firm: { city: gone } }`;
  const state = () =>
    db.lines(
      `select 'phone' || id from phones union all select 'tagging' || id from taggings union all select name from firms where city = 'gone' order by 1`,
    );
  const skipped = await load(
    `${migration.replace(', Firm: { city: gone }', '')}\nonly: create`,
    'email,firm,phone,tag\na,a,,\n',
    shops.two,
  );
  expect(skipped.records).toEqual({});
  expect((await load(migration, 'email,firm,phone\na,a,\n', shops.two)).warnings.join()).toMatch(
    /Nothing in this input gives tagging records/,
  );
  expect(await state()).toEqual(['idle', 'phone1', 'phone3', 'tagging1', 'tagging2', 'tagging3']);
  await load(migration, 'email,firm,phone,tag\na,a,,\n', shops.two);
  expect(await state()).toEqual(['idle', 'phone1', 'phone3', 'tagging1', 'tagging3']);
});

test('a process that is killed between its steps loses nothing, and counts nothing twice', async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(parts(1500));
  const gate = await closedGate(db, 'select from part where id = 999 for update');
  const command = startCommand(
    db,
    undefined,
    'run',
    dir.write('m.yaml', deleting),
    dir.write('in.csv', 'code,size\np1,\n'),
    '--allow-absent',
  );
  await gate.reached();
  await command.end('SIGKILL');
  await gate.open();
  expect(await db.lines('select count(*) from part')).toEqual(['500']);
  const [{ run }] = (await rowgraft.runs()) as [{ run: string }];
  expect((await rowgraft.resume(run)).records.part).toMatchObject({ absent: 1499 });
  expect((await rowgraft.undo(run)).records.part).toMatchObject({ restored: 1499, left: 0 });
});

test('it stops once a later run loads the table', async ({ db, load }) => {
  await db.run(parts(1500));
  // The keys go in the order of their text, so 10 is in the first step and 999 in the second.
  const gate = await closedGate(db, 'select from part where id = 10 for update');
  const earlier = load(deleting, 'code,size\np1,\n', { allowAbsent: true });
  await gate.reached();
  const later = load('target: Part\nfields: { code: code }', 'code\np999\n');
  await gate.queuedBehind();
  await gate.open();
  expect((await later).records.part?.created ?? 0).toBe(0);
  expect((await earlier).warnings.join()).toMatch(/left the rest of its absent records alone/);
  expect(await db.lines(CODES)).toContain('p999');
});

test.for(['delete', '{ size: 9 }'])(
  "`absent: %s` waits for a later run's batch that has matched a record, and spares the record",
  async (action, { db, load, rowgraft }) => {
    await db.run(parts(3));
    const { run } = await load(deleting.replace('delete', action), lines('code,size', 'p1,1', 'p2,0'));
    // The later batch matches p3 without changing it, and then waits to create its second record.
    const gate = await closedGate(db, `insert into part (code) values ('held')`);
    const later = load('target: Part\nfields: { code: code }', lines('code', 'p3', 'held'));
    await gate.reached();
    const earlier = rowgraft.retry(run, { fixes: [{ row: 2, values: { size: '1' } }] });
    await Promise.race([earlier, gate.queuedBehind()]);
    await gate.open();
    expect((await earlier).warnings).toEqual([expect.stringContaining((await later).run)]);
    expect(await db.lines(`select code, size from part where code = 'p3'`)).toEqual(['p3|∅']);
  },
);

test.for([
  ['{ Spec: delete }', {}, /no row gives a record of spec/],
  ['{ Part: { id: 1 } }', {}, /part.id cannot be changed/],
  ['{ Part: { size: big } }', {}, /"big" is not a whole number/],
  ['{ Part: remove }', {}, /expected delete/],
  ['{ Part: delete }', { rows: { to: 1 } }, /--rows/],
] as const)('absent: %s with %j is refused', async ([absent, options, message], { db, load }) => {
  await db.run(STOCK);
  await expect(load(`target: Part\nfields: { code: code }\nabsent: ${absent}`, 'code\na\n', options)).rejects.toThrow(
    message,
  );
});
