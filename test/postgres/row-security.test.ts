import { expect } from 'vitest';
import { closedGate } from '../support/disturbance.js';
import type { TestDatabase } from '../support/fixtures.js';
import { test as base, lines, loadWith } from '../support/loading.js';

// The restricted user makes the ledger, and so owns it.
const test = base.extend({ hasLedger: false });

test.for([1, 100])(
  'a row that a row-level policy refuses fails alone, in batches of %i',
  async (batchSize, { db, dir, open }) => {
    const url = new URL(db.url);
    const name = url.pathname.slice(1);
    url.searchParams.set('options', `-c role=${name}`);
    await db.run(`create table berth (n integer primary key, quay text);
      alter table berth enable row level security;
      create policy north_only on berth using (true) with check (quay = 'north');
      create role ${name}; grant all on berth to ${name}; grant create on database ${name} to ${name}`);
    const { state, failures } = await loadWith(
      await open({ database: url.href }),
      dir,
      'target: Berth\nfields: { n: n, quay: quay }',
      lines('n,quay', '1,north', '2,south', '3,north', '1,south'),
      { batchSize },
    );
    expect(state).toBe('completed');
    expect(failures).toEqual([
      expect.stringMatching(/^2 constraint.*row-level security/),
      expect.stringMatching(/^4 constraint.*row-level security/),
    ]);
    expect(await db.lines('select * from berth order by n')).toEqual(['1|north', '3|north']);
  },
);

/** A table on which the database's own role may do only what these policies allow. Returns that role's `session`. */
async function guarded(db: TestDatabase, ...policies: string[]) {
  const role = new URL(db.url).pathname.slice(1);
  await db.run(`create role ${role}; create table pin (name text primary key, shown boolean default true);
    grant all on pin to ${role}; alter table pin enable row level security;
    create policy reads on pin for select using (shown);
    ${policies.map((policy, index) => `create policy p${index} on pin ${policy};`).join('')}`);
  return `target: Pin\nsession: { role: ${role} }\nfields: { name: name }\n`;
}
const INSERTS = 'for insert with check (true)';
const DELETES = "for delete using (name <> 'fixed')";
const PINS = 'select name from pin order by 1';

test('with no update policy, undo deletes what it may, and keeps the journal of the rest', async ({
  db,
  load,
  rowgraft,
}) => {
  const { run } = await load(await guarded(db, INSERTS, DELETES), lines('name', 'a', 'fixed', 'gone', 'hidden'));
  await db.run("delete from pin where name = 'gone'; update pin set shown = false where name = 'hidden'");
  const { left } = await rowgraft.undo(run);
  expect(JSON.stringify(left)).toMatch(/policy hides it/);
  expect([left.length, await db.lines(PINS)]).toEqual([2, ['fixed', 'hidden']]);

  await db.run('update pin set shown = true; create policy all_deletes on pin for delete using (true)');
  expect([(await rowgraft.undo(run)).left, await db.lines(PINS)]).toEqual([[], []]);
});

test('undo leaves a record that it cannot lock, if the application changes it meanwhile', async ({
  db,
  load,
  rowgraft,
}) => {
  const migration = await guarded(db, INSERTS, DELETES);
  await db.run('alter table pin add note text');
  const { run } = await load(migration, lines('name', 'a'));
  const gate = await closedGate(db, "update pin set note = 'edited'");
  const undoing = rowgraft.undo(run);
  await gate.reached();
  await gate.open();
  expect([(await undoing).left.length, await db.lines(PINS)]).toEqual([1, ['a']]);
});

test('with no update policy, absent deletes what it may, and lists the rest', async ({ db, load, rowgraft }) => {
  const migration = await guarded(db, INSERTS, DELETES);
  await db.run("insert into pin values ('a'), ('fixed'), ('old')");
  const summary = await load(`${migration}absent: { Pin: delete }`, lines('name', 'a'), { allowAbsent: true });
  expect(summary.left).toMatchObject([{ key: { name: 'fixed' } }]);
  expect(await db.lines(PINS)).toEqual(['a', 'fixed']);
  await rowgraft.undo(summary.run);
  expect(await db.lines(PINS)).toEqual(['a', 'fixed', 'old']);
});

test('the rows that a policy refuses are named in one pass', async ({ db, load }) => {
  // The sequence counts how often the policy is asked, since it is not rolled back.
  await db.run('create sequence asked; grant all on asked to public');
  const migration = await guarded(db, "for insert with check (nextval('asked') > 0 and name not like '%0')");
  const names = Array.from({ length: 400 }, (_, index) => `p${index}`);
  const { rows } = await load(migration, lines('name', ...names));
  expect(rows).toMatchObject({ saved: 360, failed: 40 });
  const [asked] = await db.lines('select last_value from asked');
  expect(Number(asked)).toBeLessThan(names.length * 3);
});

test('a later row for the same record does not hide that a policy refuses an earlier row', async ({ db, load }) => {
  const migration = await guarded(db, 'for insert with check (shown)', 'for update using (true)');
  const withShown = migration.replace('name: name', 'name: name, shown: shown');
  const { failures } = await load(withShown, lines('name,shown', 'a,false', 'a,true'));
  expect(failures).toEqual([expect.stringMatching(/^1 constraint.*row-level security/)]);
});

test('under policies, undo restores updated records, and keeps the journal of those that it may not', async ({
  db,
  load,
  rowgraft,
}) => {
  const migration = await guarded(db, INSERTS);
  await db.run(`alter table pin add note text default 'old'; insert into pin values ('a'), ('b'), ('c');
    create policy unsealed on pin for update using (note <> 'sealed') with check (true)`);
  const withNote = `${migration.replace('name: name', 'name: name, note: note')}absent: { Pin: { note: gone } }`;
  const { run } = await load(withNote, lines('name,note', 'a,new', 'b,sealed'), { allowAbsent: true });
  const notes = () => db.lines('select note from pin order by name');
  expect(await notes()).toEqual(['new', 'sealed', 'gone']);
  expect([(await rowgraft.undo(run)).left.length, await notes()]).toEqual([1, ['old', 'sealed', 'old']]);

  await db.run('create policy all_updates on pin for update using (true)');
  expect([(await rowgraft.undo(run)).left, await notes()]).toEqual([[], ['old', 'old', 'old']]);
});
