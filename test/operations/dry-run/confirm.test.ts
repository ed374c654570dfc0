import { rmSync } from 'node:fs';
import { expect } from 'vitest';
import { ID, lines, shelf, test } from '../../support/loading.js';

const FILE = lines('isbn,author,copies', 'a,Ann,1', 'b,Bo,x', 'c,Ann,2');

test('a dry run is confirmed once, without its file, and can then be undone', async ({ db, dir, load, rowgraft }) => {
  await db.run(shelf.schema);
  const dry = await load(shelf.migration, FILE, { dryRun: true, rows: { from: 2 } });
  for (const name of ['input.csv', 'migration.yaml']) rmSync(`${dir.path}/${name}`);
  await expect(rowgraft.resume(dry.run)).rejects.toThrow(`rowgraft confirm ${dry.run}`);

  const [first, second] = await Promise.all([rowgraft.confirm(dry.run), rowgraft.confirm(dry.run)]);
  expect(first).toMatchObject({
    run: second.run,
    dryRun: false,
    migration: 'migration.yaml',
    rows: dry.rows,
    records: dry.records,
  });
  expect(await db.lines(shelf.listing)).toEqual(['c|Ann|2']);
  expect(await rowgraft.status(dry.run)).toMatchObject({ confirmedAs: first.run });
  await expect(rowgraft.confirm(first.run)).rejects.toThrow('it is no dry run');
  await rowgraft.undo(first.run);
  expect(await db.lines(shelf.listing)).toEqual([]);
});

test("confirming creates the migration's tables, and moves the real sequence past the ids that the file names", async ({
  db,
  dir,
  load,
  rowgraft,
}) => {
  dir.write('schema.sql', `create table thing (${ID}, name text)`);
  const dry = await load(
    'target: Thing\nschema: schema.sql\nfields: { id: id, name: name }',
    'id,name\n,new\n1,named\n',
    { dryRun: true },
  );
  expect((await rowgraft.confirm(dry.run)).rows.saved).toBe(2);
  expect(await db.lines('select * from thing order by 1')).toEqual(['1|named', '2|new']);
});

test('absent judges the records that are there at the confirmation', async ({ db, load, rowgraft }) => {
  await db.run(`${shelf.schema}; insert into book (isbn) select generate_series(1, 12)`);
  const dry = await load(`${shelf.migration}\nabsent: { Book: delete }`, 'isbn,author,copies\na,,1\n', {
    dryRun: true,
  });
  expect(dry.state).toBe('stopped');
  await db.run("insert into book (isbn) values ('later')");
  expect((await rowgraft.confirm(dry.run, { allowAbsent: true })).records.book).toMatchObject({
    created: 1,
    absent: 13,
  });
});

test('a refused confirmation can be repeated, and input that nobody confirms is removed', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(shelf.schema);
  const dry = await load(shelf.migration, FILE, { dryRun: true });
  await db.run('alter table book rename copies to other');
  await expect(rowgraft.confirm(dry.run)).rejects.toThrow(/copies/);
  expect([(await rowgraft.runs()).length, await db.lines('select count(*) from rowgraft_ledger.input')]).toEqual([
    1,
    ['1'],
  ]);

  await db.run("update rowgraft_ledger.run set confirm_by = now() - interval '1 second'");
  await expect(rowgraft.confirm(dry.run)).rejects.toThrow('no longer kept');
  expect(await db.lines('select count(*) from rowgraft_ledger.input')).toEqual(['0']);
});

test("a dry run's idempotency key is that of its real run", async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const dry = await load(shelf.migration, FILE, { dryRun: true, idempotencyKey: 'k' });
  const real = await load(shelf.migration, FILE, { idempotencyKey: 'k' });
  expect([real.dryRun, (await rowgraft.confirm(dry.run)).run]).toEqual([false, real.run]);
});

test('a dry run names records by their keys', async ({ db, load }) => {
  await db.run(
    `${shelf.schema}; insert into author (name) values ('Ann'), ('Bo'); insert into book (isbn, author_id) values ('a', 1)`,
  );
  const { changes } = await load(shelf.migration, lines('isbn,author,copies', 'a,Bo,', 'b,Cy,'), { dryRun: true });
  expect(changes!.map(({ byKeys }) => byKeys)).toEqual([
    { record: 'isbn a', fields: [{ name: 'author', old: 'name Ann', new: 'name Bo' }] },
    { record: 'name Cy', fields: [{ name: 'name', old: null, new: 'Cy' }] },
    {
      record: 'isbn b',
      fields: [
        { name: 'isbn', old: null, new: 'b' },
        { name: 'author', old: null, new: 'name Cy' },
      ],
    },
  ]);
});

const SHOPS = {
  schema: `create table item (${ID}, shop integer not null, sku text not null, unique (shop, sku))`,
  migration: 'target: Item\nparams: { shop: 1 }\nscope: { shop: $shop }\nfields: { sku: sku }',
  refusal: 'has that idempotency key, and another value for shop',
};

test("confirming does not hand back another tenant's run for its idempotency key", async ({ db, load, rowgraft }) => {
  await db.run(SHOPS.schema);
  const dry = await load(SHOPS.migration, 'sku\nb\n', { dryRun: true, idempotencyKey: 'k', params: { shop: 3 } });
  await load(SHOPS.migration, 'sku\na\n', { idempotencyKey: 'k', params: { shop: 2 } });
  await expect(rowgraft.confirm(dry.run)).rejects.toThrow(SHOPS.refusal);
  expect(await rowgraft.status(dry.run)).toMatchObject({ confirmBy: expect.any(String) });
});

test('nor does a dry run, or a run that leaves a parameter to its default', async ({ db, load }) => {
  await db.run(SHOPS.schema);
  const first = await load(SHOPS.migration, 'sku\na\n', { idempotencyKey: 'k', params: { shop: 2 } });
  for (const options of [{ dryRun: true, params: { shop: 3 } }, {}])
    await expect(load(SHOPS.migration, 'sku\nb\n', { idempotencyKey: 'k', ...options })).rejects.toThrow(SHOPS.refusal);
  expect((await load(SHOPS.migration, 'sku\nb\n', { idempotencyKey: 'k', params: { shop: 2 } })).run).toBe(first.run);

  const dry = await load(SHOPS.migration, 'sku\nb\n', { idempotencyKey: 'k', params: { shop: 2 }, dryRun: true });
  expect(dry.notices).toMatchObject([{ id: 'idempotency-key-in-use', args: { run: first.run } }]);

  const byDefault = await load(SHOPS.migration, 'sku\nc\n', { idempotencyKey: 'd' });
  expect((await load(SHOPS.migration, 'sku\nc\n', { idempotencyKey: 'd' })).run).toBe(byDefault.run);
});

test('a dry run leaves a doubtful date to its shim, as the real run does', async ({ db, dir, load, rowgraft }) => {
  await db.run(`create table visit (${ID}, day date not null unique)`);
  dir.write(
    'shims.mjs',
    `export default { Visit: { attributes: { day: (text) => text.split('/').reverse().join('-') } } }`,
  );
  const dry = await load('target: Visit\nshims: shims.mjs\nfields: { day: day }', 'day\n03/04/2024\n', {
    dryRun: true,
  });
  expect(dry.rows.saved).toBe(1);
  await rowgraft.confirm(dry.run);
  expect(await db.lines('select day from visit')).toEqual(['2024-04-03']);
});

test("an identical call gives the first run, though that run's files have other parameters", async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(SHOPS.schema);
  dir.write('export/a.csv', 'sku\na\n');
  const items = { target: 'Item', fields: { sku: 'sku' }, defaults: { shop: '$shop' } };
  const files = {
    'a.csv': { ...items, params: { shop: 1 } },
    'b.csv': { ...items, params: { shop: 2, more: 3 }, optional: true },
  };
  const call = async () => (await rowgraft.run({ files }, `${dir.path}/export`, { idempotencyKey: 'k' })).run;
  expect(await call()).toBe(await call());
});
