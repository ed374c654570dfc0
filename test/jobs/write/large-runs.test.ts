import pg from 'pg';
import { describe, expect, onTestFinished, vi } from 'vitest';
import { closedGate } from '../../support/disturbance.js';
import { backends } from '../../support/fixtures.js';
import { ID, lines, loadWith, shelf, test } from '../../support/loading.js';

const books = (count: number, copies: (at: number) => number) =>
  lines('isbn,author,copies', ...Array.from({ length: count }, (_, at) => `b${at % 9000},a${at % 50},${copies(at)}`));

test('the statements of a batch do not grow with its rows, bad ones included', async ({ db, load }) => {
  await db.run(shelf.schema);
  const spy = vi.spyOn(pg.Client.prototype, 'query');
  onTestFinished(() => spy.mockRestore());
  for (const copies of [() => 1, (at: number) => at % 100]) {
    spy.mockClear();
    const { rows } = await load(shelf.migration, books(6000, copies), { batchSize: 2000 });
    const sent = spy.mock.calls
      .map(([query]: any[]) => query.text ?? query)
      .filter((text) => /"public"\.|unnest\(\$1|savepoint/.test(text));
    expect(rows.pending).toBe(0);
    expect(sent.length / 3).toBeGreaterThan(4);
    expect(sent.length / 3).toBeLessThan(17);
  }
});

describe.each(backends)('with queues on $name', ({ redis }) => {
  test('a run of many batches gives the result of file order', async ({ db, dir, open }) => {
    await db.run(shelf.schema);
    const summary = await loadWith(
      await open({ redis }),
      dir,
      shelf.migration,
      books(14_000, (at) => (at % 1000 === 500 ? 0 : at + 1)),
      { batchSize: 700 },
    );
    expect(summary).toMatchObject({
      rows: { saved: 13_986, failed: 14 },
      records: { book: { created: 8991, updated: 4995 } },
    });
    expect(summary.failures.at(-1)).toMatch(/^13501 constraint copies/);
    expect(
      await db.lines(`select count(*) from book join author a on a.id = author_id
      where name = 'a' || (copies - 1) % 50 and isbn = 'b' || (copies - 1) % 9000 and copies > 5000`),
    ).toEqual(['8991']);
  });
});

test('a run tells a transient failure from one that stops the run', async ({ db, load }) => {
  await db.run(`${shelf.schema}; create sequence tries;
    create function trouble() returns trigger language plpgsql as $$ begin
      if new.isbn = 'b8100' and nextval('tries') = 1 then perform pg_terminate_backend(pg_backend_pid()); end if;
      if new.isbn = 'b8700' then perform from gone; end if;
      return new; end $$;
    create trigger trouble before insert on book for each row execute function trouble()`);
  const text = lines('isbn,author,copies', ...Array.from({ length: 9000 }, (_, at) => `b${at},,1`));
  expect(await load(shelf.migration, text, { batchSize: 500 })).toMatchObject({
    state: 'stopped',
    reason: 'relation "gone" does not exist',
    rows: { saved: 8500, failed: 0 },
  });
  expect(await db.lines('select last_value from tries')).toEqual(['2']);
});

test.for([
  "delete from tag where name = 'x'",
  "update tag set n = 9 where name = 'x'",
  "update tag set name = 'other' where name = 'x'",
])('a record that the run remembers is not trusted after another client has done: %s', async (change, { db, load }) => {
  await db.run(
    `create table tag (${ID}, name text unique, n integer); insert into tag (name, n) values ('x', 1), ('gate', 0)`,
  );
  const gate = await closedGate(db, `select from tag where name = 'gate' for update; ${change}`);
  const loading = load('target: Tag\nfields: { name: name, n: n }', 'name,n\nx,1\nx,1\ngate,1\nx,1\n', {
    batchSize: 1,
  });
  await gate.reached();
  await gate.open();
  expect((await loading).failures).toEqual([]);
  expect(await db.lines("select n from tag where name = 'x'")).toEqual(['1']);
});

test('a repeated record is applied again once another row has changed it', async ({ db, load }) => {
  await db.run(shelf.schema);
  const migration = 'target: Book\nfields: { isbn: isbn, author: Author.name, born: Author.born, copies: copies }';
  const { records } = await load(
    migration,
    lines('isbn,author,born,copies', '0,Ann,1,0', '1,Ann,1,1', '2,Ann,2,1', '3,Ann,1,1', '4,Ann,1,1'),
  );
  expect(records.author).toEqual({ created: 1, updated: 2 });
  expect(await db.lines('select born, count(*) from author join book on author.id = author_id group by 1')).toEqual([
    '1|4',
  ]);
});

test('a key with no index draws a warning', async ({ db, load }) => {
  await db.run('create table tag (name text)');
  const warnings = async () =>
    (await load('target: Tag\nfields: { name: name }\nmodel: { Tag: { key: name } }', 'name\nx\n')).warnings;
  expect(await warnings()).toEqual([expect.stringMatching(/No index .* tag on name/)]);
  await db.run('create index on tag (name)');
  expect(await warnings()).toEqual([]);
});
