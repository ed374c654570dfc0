import { expect } from 'vitest';
import { all, ID, lines, test } from '../support/loading.js';
import { shops } from '../support/tenants.js';

const PAIRS = 'select p.name, b.name from pal p left join pal b on (b.a, b.b) = (p.friend_a, p.friend_b) order by 1';

test.for([1, 100])(
  'ids find records with a composite key, through a cycle and across runs, in batches of %i',
  async (batchSize, { db, load, rowgraft }) => {
    await db.run(`create table pal (a uuid default gen_random_uuid(), b text default 'x"y', name text not null, friend_a uuid, friend_b text,
    primary key (a, b), foreign key (friend_a, friend_b) references pal)`);
    const migration = 'source: old\ntarget: Pal\nfields: { id: Pal.@id, name: name, friend: pal.@id }';
    const { run, failures, warnings } = await load(
      migration,
      lines('id,name,friend', '1,A,2', '2,B,1', '3,C,3', '4,D,9', '01,E,'),
      { batchSize },
    );
    expect([failures, warnings]).toEqual([['4 missing-reference friend: no pal matches friend "9"'], []]);
    expect((await load(migration, lines('id,name,friend', '01,F,3'), { batchSize })).records).toEqual({
      pal: { created: 0, updated: 1 },
    });
    expect(await db.lines(PAIRS)).toEqual(['A|B', 'B|A', 'C|C', 'F|C']);
    expect(await rowgraft.trace('Pal', '@id=3')).toMatchObject([{ run, row: 3, key: { b: 'x"y' } }]);
    await db.run(`delete from pal where name = 'F'`);
    expect((await all(rowgraft.ids('Pal', { source: 'old' }))).map(({ id }) => id)).toEqual(['1', '2', '3']);
  },
);

const CLIENTS = `create table client (${ID}, mail text unique, name text check (name <> 'bad')); insert into client (mail, name) values ('k', 'Known')`;
const BY_ID = 'source: old\ntarget: Client\nfields: { id: Client.@id, mail: mail, name: name }';

test('a record gains ids by its other keys, a failed row or a dry run leaves none, and undo takes them back', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(CLIENTS);
  const ids = async () =>
    (await all(rowgraft.ids('Client', { source: 'old' }))).map(({ id, key }) => `${id}:${key.id}`);
  const csv = lines('id,mail,name', 'a,k,', 'b,k,', 'c,k,bad', 'd,,New', 'e,,Kept', 'd,k,');
  await load(BY_ID, csv, { dryRun: true });
  expect(await ids()).toEqual([]);
  const { run, failures } = await load(BY_ID, csv);
  expect(failures).toEqual([
    expect.stringMatching(/^3 constraint/),
    expect.stringMatching(/^6 ambiguous.*id "d" finds one client/),
  ]);
  expect(await ids()).toEqual(['a:1', 'b:1', 'd:2', 'e:3']);
  await db.run(`update client set name = 'Edited' where id = 3`);
  await rowgraft.undo(run);
  expect(await ids()).toEqual(['e:3']);
});

test("a deleted record's id does not pass to a new record that gets its key", async ({ db, load }) => {
  await db.run(CLIENTS);
  await load(BY_ID, lines('id,mail,name', 'a,,A'));
  await db.run(`truncate client restart identity; insert into client default values`);
  await load(BY_ID, lines('id,mail,name', 'b,,B', 'a,,A'), { batchSize: 1 });
  expect(await db.lines('select name from client where id > 1 order by id')).toEqual(['B', 'A']);
});

test('each scope has ids of its own, and an id needs a source', async ({ db, load }) => {
  await db.run(shops.schema);
  const migration = `${shops.scoped}target: Tag\nfields: { id: Tag.@id, name: name, firm: Firm.name }`;
  await expect(load(migration, 'id,name,firm\n', shops.two)).rejects.toThrow(/source: old-crm/);
  for (const [shop, name] of [
    ['1', 'x'],
    ['2', 'y'],
    ['01', 'z'],
  ])
    await load(`source: old\n${migration}`, `id,name,firm\n7,${name},\n`, { params: { shop: shop! } });
  expect(await db.lines('select name from tags where id > 1 order by id')).toEqual(['z', 'y']);
});

test('ids of a space that the statistics have not seen are found by index', async ({ db, load }) => {
  await db.run(
    `create table thing (${ID}, name text); alter table rowgraft_ledger.external_id set (autovacuum_enabled = off)`,
  );
  const csv = lines('id,name', ...Array.from({ length: 1000 }, (_, at) => `t${at},n`));
  const migration = (source: string) => `source: ${source}\ntarget: Thing\nfields: { id: Thing.@id, name: name }`;
  await load(migration('first'), csv);
  await db.run('analyze rowgraft_ledger.external_id');
  await load(migration('second'), csv, { batchSize: 100 });
  // A connection reports its counts when it ends.
  await db.run(
    'select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
  );
  const [read] =
    await db.lines(`select seq_tup_read + (select sum(idx_tup_read) from pg_stat_user_indexes i where i.relid = t.relid), n_tup_ins
    from pg_stat_user_tables t where relname = 'external_id'`);
  const [tuples, inserted] = read!.split('|').map(Number);
  expect([tuples! < 10_000, inserted]).toEqual([true, 2000]);
});
