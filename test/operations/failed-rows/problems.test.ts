import { expect } from 'vitest';
import { all, ID, lines, test } from '../../support/loading.js';

const SCHEMA = `create domain zip as text check (value ~ '^[0-9]{5}$');
  create table owner (${ID}, email text not null unique);
  create table site (code text primary key, name text not null, zip zip, opened date, note varchar(3),
    size integer check (size > 0), owner_id integer not null references owner);
  insert into owner (email) values ('a'); insert into site values ('old', 'Old', null, null, null, 1, 1)`;
const MIGRATION =
  'target: Site\nfields: { code: code, name: name, zip: zip, opened: opened, note: note, size: size, owner: owner.email }';
const HEADER = 'code,name,zip,opened,note,size,owner';

const fieldsOf = async (rowgraft, run: string) =>
  (await all<any>(rowgraft.failedRows(run))).map(({ problems }) =>
    problems.map(({ code, field }) => `${field} ${code}`),
  );

test.for([false, true])(
  'every cell that is wrong on its own is named (dry run: %s)',
  async (dryRun, { db, load, rowgraft }) => {
    await db.run(SCHEMA);
    const { run } = await load(
      MIGRATION,
      lines(HEADER, 'new,,12,soon,long,-1,', 'old,,,soon,,,', 'b,B,,,,0,a', 'c,C', 'd,D,,,,1,a'),
      { dryRun },
    );
    expect(await fieldsOf(rowgraft, run)).toEqual([
      [
        'opened invalid-value',
        'note invalid-value',
        'zip constraint',
        'size constraint',
        'name missing-value',
        'owner missing-value',
      ],
      // The stored record keeps what the row leaves empty.
      ['opened invalid-value'],
      ['size constraint'],
      ['null malformed'],
    ]);
  },
);

test('an empty cell that would clear a mandatory value is wrong, and a mended one no longer is', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(SCHEMA);
  const { run } = await load(`${MIGRATION}\nempty: clear`, lines(HEADER, 'old,,,soon,,big,a'));
  expect(await fieldsOf(rowgraft, run)).toEqual([['opened invalid-value', 'size invalid-value', 'name missing-value']]);
  await rowgraft.retry(run, { fixes: [{ row: 1, values: { opened: '', name: 'x' } }] });
  expect(await fieldsOf(rowgraft, run)).toEqual([['size invalid-value']]);
});

test('a cell that a shim reads or may fill is not blamed', async ({ db, dir, load, rowgraft }) => {
  await db.run(SCHEMA);
  dir.write(
    'shims.mjs',
    `export default { Site: { attributes: { size: (text) => text.length }, migrate(self) { self.name = 'x'; } } }`,
  );
  const { run } = await load(`${MIGRATION}\nshims: shims.mjs`, lines(HEADER, 'new,,,soon,long,big,a'));
  expect(await fieldsOf(rowgraft, run)).toEqual([['opened invalid-value', 'note invalid-value']]);
});
