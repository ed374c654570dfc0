import { expect, onTestFinished, vi } from 'vitest';
import { RunContexts } from '../../dist/src/jobs/context/run-context.js';
import { Segments } from '../../dist/src/writer/segments.js';
import { closedGate } from '../support/disturbance.js';
import { ID, lines, loadWith, shelf, test } from '../support/loading.js';

test('a second load rewrites nothing', async ({ db, load }) => {
  await db.run(shelf.schema);
  const csv = lines('isbn,author,copies', 'a,Ann,1', 'b,Ann,2', 'a,Bo,3');
  const versions = () => db.lines('select xmin, ctid from book union all select xmin, ctid from author');
  expect((await load(shelf.migration, csv)).records).toEqual({
    author: { created: 2, updated: 0 },
    book: { created: 2, updated: 1 },
  });
  const before = await versions();
  await load(shelf.migration, csv);
  expect(await versions()).toEqual(before);
});

test('a failed row names its column, value and rule, and leaves nothing', async ({ db, load }) => {
  await db.run(shelf.schema);
  const { failures, rows } = await load(
    shelf.migration,
    lines('isbn,author,copies', 'a,Ann,0', 'b,Bo,lots', ',Cy,1', 'd,Di,4'),
  );
  expect(failures).toEqual([
    '1 constraint copies: copies "0" breaks the rule some_copies (copies > 0) of book',
    '2 invalid-value copies: copies: "lots" is not a whole number: correct it, or map it with a filter',
    '3 missing-value isbn: isbn is empty, and book.isbn needs a value',
  ]);
  expect(rows).toEqual({ read: 4, saved: 1, skipped: 0, failed: 3, pending: 0 });
  expect(await db.lines('select name from author')).toEqual(['Di']);
});

test('a parent that its own row cannot create fails for the empty cell, unless a later row creates it', async ({
  db,
  load,
}) => {
  await db.run(`create table club (${ID}, code text not null unique, name text not null);
    create table fan (name text primary key, club_id integer not null references club)`);
  const migration = 'target: Fan\nfields: { fan: name, code: Club.code, club: Club.name }';
  const { failures } = await load(migration, lines('fan,code,club', 'Ann,A,', 'Bo,B,', 'Cy,A,Ajax'));
  expect(failures).toEqual(['2 missing-value club: club is empty, and club.name needs a value']);
  expect(await db.lines('select name from fan order by 1')).toEqual(['Ann', 'Cy']);
});

test('a trigger sees every change in order, and its refusal fails one row', async ({ db, load }) => {
  await db.run(`create table meter (code text primary key, reading integer);
    create table history (${ID}, reading integer);
    create function remember() returns trigger language plpgsql as $$ begin
      if new.reading < old.reading then raise exception 'a meter cannot run back to %', new.reading; end if;
      insert into history (reading) values (new.reading); return new; end $$;
    create trigger remember before insert or update on meter for each row execute function remember()`);
  const { failures } = await load(
    'target: Meter\nfields: { code: code, reading: reading }',
    lines('code,reading', 'm,1', 'm,5', 'm,3', 'm,8'),
  );
  expect(failures).toEqual(['3 constraint null: a meter cannot run back to 3']);
  expect(await db.lines('select reading from history order by id')).toEqual(['1', '5', '8']);
});

test('an exclusion constraint fails the later of two rows', async ({ db, load }) => {
  await db.run('create table stay (guest text primary key, nights int4range, exclude using gist (nights with &&))');
  const csv = lines('guest,nights', 'Ann,"[1,4)"', 'Bo,"[3,6)"', 'Cy,"[4,6)"', 'Di,soon');
  const { failures } = await load('target: Stay\nfields: { guest: guest, nights: nights }', csv);
  expect(failures).toEqual([
    expect.stringMatching(/^2 constraint/),
    expect.stringMatching(/^4 invalid-value nights.*soon/),
  ]);
  expect(await db.lines('select guest from stay order by 1')).toEqual(['Ann', 'Cy']);
});

test('a generated id is never one that a later row names', async ({ db, load }) => {
  await db.run('create table badge (id serial primary key, name text)');
  await load('target: Badge\nfields: { id: id, name: name }', lines('id,name', ',first', '1,second', '2,third'), {
    batchSize: 1,
  });
  expect(await db.lines('select id, name from badge order by id')).toEqual(['1|second', '2|third', '3|first']);
});

test("types that only the database can read are stored and compared in the database's spelling", async ({
  db,
  load,
}) => {
  await db.run(`create type mood as enum ('calm', 'wild'); create domain percent as integer check (value <= 100);
    create table thing (id uuid primary key, mood mood, share percent, facts jsonb, tags varchar(3)[], wait interval, raw bytea)`);
  const migration =
    'target: Thing\nfields: { id: id, mood: mood, share: share, facts: facts, tags: tags, wait: wait, raw: raw }';
  const id = (n: number) => `A000000000000000000000000000000${n}`;
  const csv = lines(
    'id,mood,share,facts,tags,wait,raw',
    `${id(1)},calm,5,"{""b"":1,  ""a"":2}","{x, y}",90 min,\\x00ff`,
    `${id(2)},clam,,,,,`,
    `${id(3)},,101,,,,`,
    `${id(4)},,,{,,,`,
    `${id(5)},,,,{long},,`,
  );
  const { failures } = await load(migration, csv);
  expect(failures.map((failure) => failure.split(':')[0])).toEqual([
    '2 invalid-value mood',
    '3 constraint share',
    '4 invalid-value facts',
    '5 invalid-value tags',
  ]);
  expect(await db.lines('select * from thing')).toEqual([
    'a0000000-0000-0000-0000-000000000001|calm|5|{"a": 2, "b": 1}|{x,y}|01:30:00|\\x00ff',
  ]);
  expect((await load(migration, csv)).records).toEqual({});
});

test('rows of a table with no key are each added once, with a warning', async ({ db, load }) => {
  await db.run('create table click (page text)');
  const { warnings } = await load('target: Click\nfields: { page: page }', lines('page,who', 'a,x', 'a,y', 'a,z'), {
    batchSize: 2,
  });
  expect(await db.lines('select count(*) from click')).toEqual(['3']);
  expect(warnings).toEqual([expect.stringContaining('"who"'), expect.stringMatching(/click.*again/)]);
});

test('a record that a trigger drops fails its row, unless the trigger has put it in a child table', async ({
  db,
  load,
}) => {
  await db.run(`${shelf.schema}; create table event (n integer); create table old_event () inherits (event);
    create function decline() returns trigger language plpgsql as $$ begin return null; end $$;
    create function route() returns trigger language plpgsql as $$ begin insert into old_event values (new.n); return null; end $$;
    create trigger decline before insert on book for each row when (new.isbn = 'b') execute function decline();
    create trigger route before insert on event for each row execute function route()`);
  const { failures } = await load(shelf.migration, lines('isbn,author,copies', 'a,Ann,1', 'b,Bo,1'));
  expect(failures).toEqual([expect.stringMatching(/^2 constraint.*declined/)]);
  expect(await db.lines('select name from author')).toEqual(['Ann']);
  expect((await load('target: Event\nfields: { n: n }', lines('n', '1'))).rows.saved).toBe(1);
  expect(await db.lines('select n from old_event')).toEqual(['1']);
});

test.for([1, 100])(
  'a foreign key too wide for its target is a missing reference, in batches of %i',
  async (batchSize, { db, load }) => {
    await db.run(`create table p (id integer primary key); insert into p values (1);
    create table c (k integer primary key, p_id bigint references p)`);
    const csv = lines('k,p', '1,1', '2,1', '3,3000000000', '4,1');
    const { failures } = await load('target: C\nfields: { k: k, p: p_id }', csv, { batchSize });
    expect(failures).toEqual([expect.stringMatching(/^3 missing-reference p: .*3000000000/)]);
    expect(await db.lines('select k from c order by k')).toEqual(['1', '2', '4']);
  },
);

test('an error in the lookups of the next batch is not blamed on this one', async ({ db, dir, open }) => {
  const url = new URL(db.url);
  const role = url.pathname.slice(1);
  url.searchParams.set('options', `-c role=${role}`);
  // The policy makes it an error to look up the code "x".
  await db.run(`create table p (${ID}, code text not null unique); insert into p (code) values ('x');
    alter table p enable row level security; create policy numeric_code on p using (code::integer > 0);
    create role ${role} in role pg_read_all_data, pg_write_all_data;
    create table c (k integer primary key, p_id integer references p); insert into c values (1, null)`);
  const contexts = vi.spyOn(RunContexts.prototype, 'of');
  const refused = vi.spyOn(Segments.prototype, 'refused');
  onTestFinished(() => void vi.restoreAllMocks());

  // Row 1 is held back until row 3 is at hand, so that row 3 is looked up in the transaction of row 2.
  const gate = await closedGate(db, 'select from c for update');
  const csv = lines('k,p', '1,1', '2,2', '3,x', '4,4');
  const loading = loadWith(await open({ database: url.href }), dir, 'target: C\nfields: { k: k, p: P.code }', csv, {
    batchSize: 1,
  });
  await gate.reached();
  await expect.poll(() => contexts.mock.settledResults.some(({ value }) => value?.upcoming?.has(2))).toBe(true);
  await gate.open();

  expect((await loading).failures).toEqual([expect.stringMatching(/^3 invalid-value.*"x"/)]);
  expect(await db.lines('select k from c where p_id is not null order by k')).toEqual(['1', '2', '4']);
  expect(refused.mock.contexts[0]).toMatchObject({ rows: [{ row: 2 }] });
  expect(refused.mock.calls[0]![0]).toMatchObject({ message: 'invalid input syntax for type integer: "x"' });
});

test.for([1, 100])(
  'an empty cell does not clear what `now()` filled, in batches of %i',
  async (batchSize, { db, load }) => {
    await db.run('create table visit (k integer primary key, seen timestamptz not null default now())');
    const migration = 'target: Visit\nempty: clear\nfields: { k: k, seen: seen }';
    expect((await load(migration, lines('k,seen', '1,', '1,'), { batchSize })).rows).toMatchObject({
      saved: 2,
      failed: 0,
    });
  },
);
