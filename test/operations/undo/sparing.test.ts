import { expect } from 'vitest';
import { ID, lines, shelf, test } from '../../support/loading.js';

const books = (...rows: string[]) => lines('isbn,author,copies', ...rows);
const reasons = ({ left }: { left: readonly { reason: string }[] }) => left.map(({ reason }) => reason);

test('an old value is not restored where that would cascade', async ({ db, load, rowgraft }) => {
  await db.run(`create table shop (name text primary key, code text unique); insert into shop values ('a', 'A0'), ('b', null), ('c', 'C0');
    create table sale (code text references shop (code) on update cascade)`);
  const { run } = await load('target: Shop\nfields: { name: name, code: code }', 'name,code\nb,B1\nc,C1\n');
  await db.run("insert into sale values ('B1')");
  expect(reasons(await rowgraft.undo(run))).toEqual(['a record of sale refers to its code']);
  expect(await db.lines('select name, code, (select code from sale) from shop order by 1')).toEqual([
    'a|A0|B1',
    'b|B1|B1',
    'c|C0|B1',
  ]);
});

test('a reference that the database resets draws a warning, before and after', async ({ db, load, rowgraft }) => {
  await db.run(`create table shop (name text primary key, code text unique); insert into shop values ('a', 'A0');
    create table sale (shop_code text references shop (code) on update set null); insert into sale values ('A0')`);
  const { run, warnings } = await load('target: Shop\nfields: { name: name, code: code }', 'name,code\na,A1\n');
  expect(warnings).toEqual([expect.stringContaining('changes shop.code, a foreign key resets sale.shop_code')]);
  expect((await rowgraft.undo(run)).warnings).toEqual(warnings);
});

test('dates and times at the ends of the calendar are restored', async ({ db, load, rowgraft }) => {
  await db.run(`create table event (id integer primary key, day date, clock timestamp, moment timestamptz);
    insert into event select n, t::date, t::timestamp, t::timestamptz
    from unnest('{0044-03-15 BC, 0001-01-01 00:00+01, 12000-01-01, -infinity}'::text[]) with ordinality u (t, n)`);
  const before = await db.lines('select event::text from event order by id');
  const { run } = await load(
    'target: Event\nfields: { id: id, day: [day, clock, moment] }',
    lines('id,day', ...[1, 2, 3, 4].map((id) => `${id},2025-01-01`)),
  );
  expect((await rowgraft.undo(run)).records).toEqual({ event: { deleted: 0, restored: 4, left: 0 } });
  expect(await db.lines('select event::text from event order by id')).toEqual(before);
});

test('a foreign key that points at a partition counts', async ({ db, load, rowgraft }) => {
  await db.run(`create table event (id integer primary key) partition by range (id); create table rest partition of event default;
    create table note (id integer references rest on delete cascade)`);
  const { run } = await load('target: Event\nfields: { id: id }', 'id\n1\n2\n');
  await db.run('insert into note values (1)');
  await rowgraft.undo(run);
  expect(await db.lines('select id from event union all select id from note')).toEqual(['1', '1']);
});

test('an edit back to a value that the run once wrote is kept', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const { run } = await load(shelf.migration, books('a,,1', 'a,,2'), { batchSize: 1 });
  await db.run('update book set copies = 1');
  expect(reasons(await rowgraft.undo(run))).toEqual(['it has been changed since']);
  expect(await db.lines(shelf.listing)).toEqual(['a|∅|1']);
});

test('a value in a new column keeps its record, and a lost column keeps its table', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const { run } = await load(shelf.migration, books('a,Ann,1', 'b,Ann,1'));
  await db.run(`alter table book add extra text, add rank integer not null default 3; update book set extra = 'mine' where isbn = 'a';
    alter table author drop born`);
  expect(reasons(await rowgraft.undo(run))).toEqual([
    expect.stringContaining('its column born is gone'),
    'it has a value in the new column extra',
  ]);
  expect(await db.lines(shelf.listing)).toEqual(['a|Ann|1']);
});

test("what a trigger does to the run's own record is no one's change, also after a prune", async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(`${shelf.schema}; alter table book add touched timestamptz;
    create function touch() returns trigger language plpgsql as $$ begin new.touched = clock_timestamp(); return new; end $$;
    create trigger touch before update on book for each row execute function touch();
    create function slug() returns trigger language plpgsql as $$ begin update book set note = 'b' || id where id = new.id; return null; end $$;
    create trigger slug after insert on book for each row execute function slug()`);
  const [first, second] = [await load(shelf.migration, books('a,,1')), await load(shelf.migration, books('a,,2'))];
  await rowgraft.undo(second.run);
  await rowgraft.prune({ runs: [second.run] });
  expect((await rowgraft.undo(first.run)).records).toEqual({ book: { deleted: 1, restored: 0, left: 0 } });
});

test.for([
  `create table kind (${ID}, name text unique); create table thing (n integer primary key, kind_id smallint references kind)`,
  `create domain small as integer check (value < 100); create table kind (${ID}, name text unique); create table thing (n integer primary key, kind_id small references kind)`,
  `create table kind (${ID} check (id < 100), name text unique); create table thing (n integer primary key, kind_id integer references kind)`,
  `create table kind (${ID}, name text unique, label varchar(4) generated always as ('k' || id::text) stored); create table thing (n integer primary key, kind_id integer references kind)`,
])("a dry run's stand-in ids fail no row: %s", async (schema, { db, load }) => {
  await db.run(schema);
  const { rows } = await load('target: Thing\nfields: { n: n, kind: Kind.name }', 'n,kind\n1,a\n2,b\n', {
    dryRun: true,
  });
  expect(rows).toMatchObject({ saved: 2, failed: 0 });
});

test.for(['parent_id', 'parent.id'])(
  'in a dry run, %s can name an id that the run generates',
  async (path, { db, load }) => {
    await db.run(`create table kind (${ID}, name text unique, parent_id integer references kind)`);
    const migration = `target: Kind\nfields: { name: name, parent: ${path} }`;
    const dry = await load(migration, 'name,parent\nroot,\nchild,1\n', { dryRun: true });
    const real = await load(migration, 'name,parent\nroot,\nchild,1\n');
    expect([dry.rows, dry.records]).toEqual([real.rows, real.records]);
    expect(real.rows).toMatchObject({ saved: 2 });
  },
);
