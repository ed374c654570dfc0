import { expect } from 'vitest';
import { rowgraft as cli } from '../../support/cli.js';
import { closedGate, startCommand } from '../../support/disturbance.js';
import { ID, lines, shelf, test } from '../../support/loading.js';
import { deadLetters } from '../../support/queues.js';

const books = (...rows: string[]) => lines('isbn,author,copies', ...rows);

test('undo leaves what was changed or is referred to, cascades into nothing, and can be repeated', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(
    `${shelf.schema}; create schema other; create table other.review (book_id integer references book on delete cascade)`,
  );
  const { run } = await load(shelf.migration, books('a,Ann,1', 'b,Bo,1', 'c,Cy,1'));
  await db.run(
    "update book set note = 'mine' where isbn = 'a'; insert into other.review select id from book where isbn = 'b'",
  );
  const { exit, stdout } = await cli(['undo', run, '--database', db.url]);
  expect(exit).toBe(3);
  expect(stdout).toContain('book id=1 (row 1): it has been changed since');
  expect(stdout).toContain('book id=2 (row 2): a record of other.review refers to it');
  expect(await db.lines(shelf.listing)).toEqual(['a|Ann|1', 'b|Bo|1']);

  await db.run('delete from other.review');
  expect((await rowgraft.undo(run)).records).toEqual({
    author: { deleted: 1, restored: 0, left: 1 },
    book: { deleted: 1, restored: 0, left: 1 },
  });
  await expect(rowgraft.retry(run)).rejects.toThrow('is undone');
});

test('a chain within one table stays as far as its kept end needs', async ({ db, load, rowgraft }) => {
  await db.run(
    `create table node (${ID}, name text unique, note text, parent_id integer references node on delete cascade)`,
  );
  const { run } = await load(
    'target: Node\nfields: { name: name, parent: parent.name }',
    'name,parent\na,\nb,a\nc,b\nd,c\n',
  );
  await db.run("update node set note = 'x' where name = 'c'");
  await rowgraft.undo(run);
  expect(await db.lines('select name from node order by 1')).toEqual(['a', 'b', 'c']);
});

test("a trigger's time stamp does not pass for someone's change", async ({ db, load, rowgraft }) => {
  await db.run(`${shelf.schema}; alter table book add touched timestamptz;
    create function touch() returns trigger language plpgsql as $$ begin new.touched = clock_timestamp(); return new; end $$;
    create trigger touch before insert or update on book for each row execute function touch()`);
  const runs = [
    await load(shelf.migration, books('a,Ann,1', 'a,Ann,2')),
    await load(shelf.migration, books('a,Ann,3')),
  ];
  for (const { run } of runs.toReversed()) expect((await rowgraft.undo(run)).left).toEqual([]);
  expect(await db.lines(shelf.listing)).toEqual([]);
});

test('records with no key are found after the table is rewritten', async ({ db, load, rowgraft }) => {
  await db.run("create table log (line text); insert into log values ('gone'), ('x')");
  const { run } = await load('target: Log\nfields: { line: line }', 'line\nx\ny\nx\n');
  await db.run("delete from log where line = 'gone'");
  await db.run('vacuum full log');
  expect((await rowgraft.undo(run)).records).toEqual({ log: { deleted: 3, restored: 0, left: 0 } });
  expect(await db.lines('select line from log')).toEqual(['x']);
});

test('the undo of a stopped run is killed halfway, and goes on', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const rows = Array.from({ length: 4500 }, (_, at) => `b${at},,${at === 4400 ? 0 : 1}`);
  const { run, state } = await load(shelf.migration, books(...rows), { maxFailures: 0 });
  const gate = await closedGate(db, "select from book where isbn = 'b0' for update");
  const undoing = startCommand(db, undefined, 'undo', run);
  await gate.reached();
  await undoing.end('SIGKILL');
  await gate.open();
  expect([state, (await rowgraft.status(run)).state]).toEqual(['stopped', 'undoing']);
  expect((await rowgraft.undo(run)).records).toEqual({ book: { deleted: 2000, restored: 0, left: 0 } });
  expect(await db.lines(shelf.listing)).toEqual([]);
});

test('trace tells every row that wrote a record, until the run is pruned', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const first = await load(shelf.migration, books('z,Bo,1', 'a,Ann,1', 'a,Ann,1', 'a,Ann,2'), { file: 'one.csv' });
  const second = await load(shelf.migration, books('a,Ann,3'), { file: 'two.csv' });
  const told = async (key: Parameters<typeof rowgraft.trace>[1]) =>
    (await rowgraft.trace('Book', key)).map(({ action, run, file, row }) => [action, run, file, row]);
  for (const key of ['a', '2', 'copies=3', { isbn: 'a' }]) {
    expect(await told(key)).toEqual([
      ['created', first.run, 'one.csv', 2],
      ['updated', first.run, 'one.csv', 4],
      ['updated', second.run, 'two.csv', 1],
    ]);
  }
  await expect(told('nothing')).rejects.toThrow('there is no book for "nothing"');
  await rowgraft.prune({ runs: [first.run] });
  expect(await told('a')).toHaveLength(1);
});

test('a run with no journal, a dry run and an active run cannot be undone', async ({ db, dir, load, rowgraft }) => {
  await db.run(shelf.schema);
  const undo = async (started: Promise<{ run: string }>) => rowgraft.undo((await started).run);
  await expect(undo(load(shelf.migration, books('a,Ann,1'), { journal: false }))).rejects.toThrow('--no-journal');
  await expect(undo(load(shelf.migration, books('b,Ann,1'), { dryRun: true }))).rejects.toThrow('dry run');
  await expect(undo(rowgraft.enqueue(`${dir.path}/migration.yaml`, `${dir.path}/input.csv`))).rejects.toThrow(
    'Cancel it first',
  );
});

test('a dry run shows old and new values, and sends no dead letters', async ({ db, load, rowgraft }) => {
  await db.run(`${shelf.schema}; insert into book (isbn, copies) values ('a', 1)`);
  const { run, changes, failures } = await load(shelf.migration, books('a,Ann,5', 'b,Ann,0'), { dryRun: true });
  expect(changes!.at(-1)).toEqual({
    byKeys: {
      record: 'isbn a',
      fields: [
        { name: 'author', old: null, new: 'name Ann' },
        { name: 'copies', old: '1', new: '5' },
      ],
    },
    row: 1,
    table: 'book',
    action: 'update',
    key: { isbn: 'a' },
    fields: [
      { name: 'author_id', old: null, new: '(new author)' },
      { name: 'copies', old: '1', new: '5' },
    ],
  });
  expect(failures).toEqual([expect.stringMatching(/^2 constraint/)]);
  await load(shelf.migration, books('c,Ann,1'));
  expect(await deadLetters(db)).toEqual([]);
  await expect(rowgraft.retry(run)).rejects.toThrow('dry run');
});

test('a dry run leaves no table of its schema behind, and calls no extract hook', async ({ db, dir, load }) => {
  dir.write('schema.sql', shelf.schema);
  dir.write(
    'shims.js',
    "export default { Book: { valid: (self) => self.isbn !== 'b', extract() { throw new Error('called'); } } }",
  );
  const { rows } = await load(`${shelf.migration}\nschema: schema.sql\nshims: shims.js`, books('a,Ann,1', 'b,Ann,1'), {
    dryRun: true,
    extract: true,
  });
  expect(rows).toMatchObject({ saved: 1, skipped: 1 });
  expect(await db.lines("select to_regclass('book')")).toEqual(['∅']);
});

test('generated values fill new records, and a time of change follows each change', async ({ db, load }) => {
  await db.run(
    'create table "User" (id text primary key, email text unique, n integer, "createdAt" timestamptz not null, "updatedAt" timestamp(3) not null)',
  );
  const migration =
    'target: User\nfields: { email: email, n: n }\nmodel: { User: { generate: { id: uuid, createdAt: now, updatedAt: now } } }';
  await load(migration, 'email,n\na,1\nb,1\n');
  await db.run(`update "User" set "createdAt" = '2001-01-01', "updatedAt" = '2001-01-01'`);
  await load(migration, 'email,n\na,1\nb,2\n');
  expect(
    await db.lines(
      `select email, length(id), "createdAt" > '2002-01-01', "updatedAt" > '2002-01-01' from "User" order by 1`,
    ),
  ).toEqual(['a|36|f|f', 'b|36|f|t']);
});

test('two undos at once count each record once', async ({ db, load, open }) => {
  await db.run('create table tally (name text primary key, n integer)');
  const rows = Array.from({ length: 120 }, (_, at) => `t${at % 4},${at}`);
  const { run } = await load('target: Tally\nfields: { name: name, n: n }', lines('name,n', ...rows), { batchSize: 1 });
  const both = await Promise.all((await Promise.all([open(), open()])).map((rowgraft) => rowgraft.undo(run)));
  expect(both.flatMap(({ records }) => Object.values(records))).toEqual([{ deleted: 4, restored: 0, left: 0 }]);
});
