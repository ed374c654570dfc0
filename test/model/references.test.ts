import { expect } from 'vitest';
import { ID, lines, test } from '../support/loading.js';

const BLOG = `create table categories (${ID}, name text not null unique);
  create table posts (${ID}, slug text not null unique, "categoryId" bigint);
  create table photos (${ID}, path text not null unique);
  create table notes (${ID}, about_type text not null, about_id text not null, body text not null);
  create table tags (${ID}, name text not null unique);
  create table taggings (${ID}, tag_id integer not null, taggable_type text not null, taggable_id integer not null, created_at timestamp not null)`;
const about = (type: string, more = '') => `{ to: ${type}, column: about_id, with: { about_type: ${type} }${more} }`;

test('a declared reference is set, checked where it is mapped directly, and respected by undo', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(BLOG);
  const model = 'model: { Post: { references: { category: Category } } }';
  const { run, links } = await load(
    `target: Post\nfields: { slug: slug, in: Category.name }\n${model}`,
    'slug,in\na,news\nb,sport\n',
  );
  expect(links).toEqual(['posts.category → categories']);
  const direct = await load(`target: Post\nfields: { slug: slug, in: categoryId }\n${model}`, 'slug,in\nc,1\nd,9\n');
  expect(direct.failures).toEqual(['2 missing-reference in: no category matches in "9"']);
  expect((await rowgraft.undo(run)).left).toMatchObject([
    { table: 'categories', reason: expect.stringMatching(/posts refers to it/) },
  ]);
  expect(await db.lines('select slug, name from posts join categories c on c.id = "categoryId"')).toEqual(['c|news']);
});

test.for([1, 100])(
  'a polymorphic reference is set with its values and matches only them, in batches of %i',
  async (batchSize, { db, load, rowgraft }) => {
    await db.run(BLOG);
    const migration = `target: Tag\nfields: { tag: name, post: Post.slug, photo: Photo.path, note: Note.body }\nlinks: [Note.post, Note.photo]
model: { Note: { references: { post: ${about('Post')}, photo: ${about('Photo')} } } }`;
    const csv = lines('tag,post,photo,note', 't,a,,nice', 't,,a.png,nice', 't,a,,nice', 't,a,a.png,both');
    const { run, failures } = await load(migration, csv, { batchSize });
    expect(failures).toEqual([expect.stringMatching(/^4 ambiguous .*two different values/)]);
    expect((await load(migration, csv, { batchSize })).records).toEqual({});
    expect(await db.lines('select about_type, about_id, body from notes order by 1')).toEqual([
      'Photo|1|nice',
      'Post|1|nice',
    ]);
    await db.run(`insert into notes (about_type, about_id, body) values ('Photo', '1', 'later')`);
    expect((await rowgraft.undo(run)).left.map(({ table }) => table)).toEqual(['photos']);
  },
);

test('a polymorphic owner and a polymorphic join table work as others do', async ({ db, load }) => {
  await db.run(BLOG);
  const { failures } = await load(
    `target: Post\nfields: { slug: slug, tags: Tag.name, note: Note.body }\nsplit: { tags: "|" }\nmodel:
  Note: { references: { post: ${about('Post', ', owner: true')}, photo: ${about('Photo', ', owner: true')} } }
  Tagging: { generate: { created_at: now }, references: { tag: Tag, taggable: { to: Post, with: { taggable_type: Post } } } }`,
    lines('slug,tags,note', 'a,x|y,hi', 'a,x,'),
  );
  expect(failures).toEqual([]);
  expect(await db.lines('select tag_id, taggable_type, taggable_id from taggings order by 1')).toEqual([
    '1|Post|1',
    '2|Post|1',
  ]);
  expect(await db.lines('select about_type, about_id from notes')).toEqual(['Post|1']);
});

test('a table of another schema is a type, also to trace and undo', async ({ db, load, rowgraft }) => {
  await db.run(
    `create schema "Billing"; create table "Billing".bill (no text primary key); create table bill (no text)`,
  );
  const { run } = await load(
    'target: Invoice\nfields: { no: no }\nmodel: { Invoice: { table: Billing.bill } }',
    'no\n7\n',
  );
  expect(await db.lines('select no from "Billing".bill union all select no from bill')).toEqual(['7']);
  expect(await rowgraft.trace('Invoice', '7')).toMatchObject([{ run }]);
  await rowgraft.undo(run);
  expect(await db.lines('select no from "Billing".bill')).toEqual([]);
});

test('a foreign key counts for a partitioned table once every partition has it', async ({ db, load }) => {
  await db.run(`create table unit (${ID}, code text unique); create table reading (n integer, unit_id integer) partition by list (n);
    create table r1 partition of reading for values in (1); create table r2 (unit_id integer, n integer);
    alter table reading attach partition r2 default; alter table r1 add foreign key (unit_id) references unit`);
  const loading = () => load('target: Reading\nfields: { n: n, unit: unit.code }', 'n,unit\n2,kg\n');
  await expect(loading()).rejects.toThrow(/no reference "unit"/);
  await db.run('alter table r2 add foreign key (unit_id) references unit');
  await loading();
  expect(await db.lines('select n, code from reading join unit on id = unit_id')).toEqual(['2|kg']);
});

test('a singular name finds a plural table, unless another has that very name or is about to', async ({
  db,
  dir,
  load,
}) => {
  await db.run(
    'create table sales_people (name text); create table statuses (name text); create table notes (name text); create view memo as select 1 as name',
  );
  dir.write('note.sql', 'create table note (name text)');
  const target = async (head: string) => (await load(`${head}\nfields: { name: name }`, 'name\nx\n')).target;
  expect([
    await target('target: SalesPerson'),
    await target('target: Status'),
    await target('target: Note\nschema: note.sql'),
  ]).toEqual(['sales_people', 'statuses', 'note']);
  await expect(target('target: Memo')).rejects.toThrow(/memo is a view/);
});

test('beside tables that are named as they are spelt, a capitalised reference stays a reference', async ({
  db,
  load,
}) => {
  await db.run(`create table firms (${ID}, name text unique, city text); insert into firms (name, city) values ('a', 'Oslo');
    create table clerks (name text primary key, firm_id integer references firms)`);
  const city = async (target: string) => {
    await load(
      `target: ${target}\nfields: { name: name, firm: Firm.name, city: Firm.city }`,
      'name,firm,city\nx,a,Rome\n',
    );
    return db.lines('select city from firms');
  };
  expect([await city('Clerks'), await city('Clerk')]).toEqual([['Oslo'], ['Rome']]);
});

test('a not null column that nothing fills is left to a trigger, ids included', async ({ db, load }) => {
  await db.run(`create table crate (id uuid primary key, code text not null unique, size integer not null);
    create table bottle (name text, crate_id uuid not null references crate);
    create function fill() returns trigger language plpgsql as $$ begin
      new.id = gen_random_uuid(); new.size = nullif(length(new.code), 3); return new; end $$;
    create trigger fill before insert on crate for each row execute function fill()`);
  const { failures } = await load(
    'target: Bottle\nfields: { name: name, crate: Crate.code }',
    lines('name,crate', 'a,x', 'b,x', 'c,big'),
  );
  expect(failures).toEqual([expect.stringMatching(/^3 missing-value .*size/)]);
  expect(await db.lines('select name, size from bottle join crate on id = crate_id order by 1')).toEqual([
    'a|1',
    'b|1',
  ]);
});

test('an empty cell clears only its own form of a polymorphic reference', async ({ db, load }) => {
  await db.run(`${BLOG}; alter table notes alter about_type drop not null, alter about_id drop not null;
    insert into notes (about_type, about_id, body) values ('Photo', '7', 'a'), ('Post', '7', 'b')`);
  await load(
    `target: Note\nempty: clear\nfields: { body: body, post: post.slug }\nmodel: { Note: { key: body, references: { post: ${about('Post')} } } }`,
    'body,post\na,\nb,\n',
  );
  expect(await db.lines('select about_type, about_id from notes order by body')).toEqual(['Photo|7', '∅|∅']);
});
