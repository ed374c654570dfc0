import { expect } from 'vitest';
import { rowgraft as command } from '../support/cli.js';
import { all, ID, lines, shelf, test } from '../support/loading.js';

const WITH_SPARE = lines('isbn,author,copies,spare', 'a,Ann,1,x');

test('a summary gives each warning as text and as data, and quiet leaves it out', async ({ db, load }) => {
  await db.run(shelf.schema);
  const { warnings, notices } = await load(shelf.migration, WITH_SPARE);
  expect(notices).toEqual([{ id: 'unmapped-columns', args: { columns: ['spare'] }, message: warnings[0] }]);
  expect(warnings).toEqual(['These columns are not mapped, so they are not loaded: "spare".']);

  const quiet = `${shelf.migration}\nquiet: [unmapped-columns]`;
  expect(await load(quiet, WITH_SPARE)).toMatchObject({ warnings: [], notices: [] });
  expect((await load(quiet, lines('isbn,author,copies,spare'))).notices).toMatchObject([{ id: 'no-rows' }]);
});

test.for([
  ['unmaped-columns', /quiet: no warning has the id "unmaped-columns". Did you mean "unmapped-columns"\?/],
  ['not-a-date', /no warning has the id "not-a-date"/],
] as const)('quiet refuses %s', async ([id, refusal], { db, load }) => {
  await db.run(shelf.schema);
  await expect(load(`${shelf.migration}\nquiet: ${id}`, WITH_SPARE)).rejects.toThrow(refusal);
});

test("in an export, a file's quiet adds to the outer one and holds only for that file", async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(shelf.schema);
  for (const name of ['a', 'b']) dir.write(`export/${name}.csv`, lines('isbn,spare'));
  dir.write('export/readme.txt', 'hello');
  const books = { target: 'Book', fields: { isbn: 'isbn' } };
  const files = { 'a.csv': { ...books, quiet: 'unmapped-columns, unlisted-files' }, 'b.csv': books };
  const { notices } = await rowgraft.run({ quiet: ['no-rows'], files }, `${dir.path}/export`);
  expect(notices).toMatchObject([
    { id: 'unmapped-columns', args: { inFile: 'b.csv' }, message: expect.stringMatching(/^b.csv: These columns/) },
    { id: 'unlisted-files' },
  ]);
});

test('problems have ids, and rows are grouped by id whatever their stored wording', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const migration = 'target: Book\nfields: { isbn: isbn, copies: copies, note: note }';
  const { run } = await load(migration, lines('isbn,copies,note', 'a,many,too long', 'b,few,', 'c,0,'));
  const [first] = await all(rowgraft.failedRows(run));
  expect(first!.problems).toMatchObject([
    { id: 'not-a-whole-number', args: { field: 'copies', value: 'many' } },
    { id: 'too-long', args: { field: 'note', value: 'too long', limit: 6 } },
  ]);

  await db.run(`update rowgraft_ledger.failed_row set cause = 'as another release words it' where row = 2`);
  const causes = await rowgraft.failureCauses(run);
  expect(causes).toMatchObject([
    { count: 2, id: 'not-a-whole-number', cause: 'copies is not a whole number' },
    { count: 1, id: 'broken-check' },
  ]);
  const rowsOf = async (cause: string) => (await all(rowgraft.failedRows(run, { cause }))).map(({ row }) => row);
  expect(await rowsOf(causes[0]!.causeKey)).toEqual([1, 2]);
  expect(await rowsOf(causes[1]!.cause)).toEqual([3]);

  await rowgraft.dismiss(run, { cause: causes[0]!.causeKey });
  expect(await rowgraft.failureCauses(run, { dismissed: true })).toMatchObject([
    { count: 2, id: 'not-a-whole-number' },
  ]);
});

test('a value with a NUL, or of any length, goes into the ledger as an argument', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const { run } = await load(shelf.migration, lines('isbn,author,copies', 'a,Ann,x\0y', `b,Bo,${'z'.repeat(9000)}`));
  const values = (await all(rowgraft.failedRows(run))).map(({ problems }) => problems[0]!.args.value);
  expect(values).toEqual(['x\0y', `${'z'.repeat(500)}…`]);
});

test('a stop has a reasonId, which a resume takes away', async ({ db, load, rowgraft }) => {
  await db.run(shelf.schema);
  const stopped = await load(shelf.migration, lines('isbn,author,copies', 'a,Ann,x', 'b,Bo,1'), { maxFailures: 0 });
  expect(stopped).toMatchObject({ state: 'stopped', reasonId: 'too-many-failures', reasonArgs: { count: 1 } });
  expect(await rowgraft.resume(stopped.run)).toMatchObject({ reason: null, reasonId: null, reasonArgs: null });
});

test('the refusal of a file has an id', async ({ db, load }) => {
  await db.run(shelf.schema);
  await expect(load(shelf.migration, '%PDF-1.7')).rejects.toMatchObject({
    id: 'unreadable-format',
    args: { format: 'pdf' },
  });
});

test("a missing reference names the record and the file's column, and not the scope's", async ({ db, load }) => {
  await db.run(`create table users (${ID}, account_id integer not null, email text not null, unique (account_id, email));
    create table contacts (${ID}, account_id integer not null, name text unique, owner_id integer references users)`);
  const migration = `target: Contact\nscope: { account_id: 2 }\nlookup: User\nfields: { name: name, Contact owner: owner.email }`;
  const { failures, causes } = await load(migration, lines('name,Contact owner', 'Ann,bo@example.com'));
  expect(failures).toEqual([
    `1 missing-reference Contact owner: no user in the run's scope matches Contact owner "bo@example.com"`,
  ]);
  expect(causes[0]!.cause).toBe("no user in the run's scope matches the value in Contact owner");
});

test('a dry run suggests confirm only if some row would load', async ({ db, dir }) => {
  await db.run(shelf.schema);
  const output = async (copies: string) => {
    const files = [
      dir.write('m.yaml', shelf.migration),
      dir.write('in.csv', lines('isbn,author,copies', `a,Ann,${copies}`)),
    ];
    return (await command(['run', ...files, '--dry-run', '--database', db.url])).stdout;
  };
  expect(await output('1')).toContain('rowgraft confirm');
  const failing = await output('many');
  expect(failing).toContain('rowgraft failed');
  expect(failing).not.toContain('confirm');
});

test('a hook that throws something other than an error with a message still gives a readable one', async ({
  db,
  dir,
  load,
}) => {
  await db.run(shelf.schema);
  dir.write(
    'shims.mjs',
    `export default { Book: { validate({ isbn }) { throw { a: { why: 1 }, b: new Error() }[isbn] } } }`,
  );
  const { failures } = await load(
    'target: Book\nshims: shims.mjs\nfields: { isbn: isbn }',
    lines('isbn', 'a', 'b', 'c'),
  );
  expect(failures).toEqual([
    '1 shim null: Book.validate: { why: 1 }',
    '2 shim null: Book.validate: it threw an error with no message',
    '3 shim null: Book.validate: it threw an error with no message',
  ]);
});
