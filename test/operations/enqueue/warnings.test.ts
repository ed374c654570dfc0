import { expect } from 'vitest';
import { ID, lines, shelf, test } from '../../support/loading.js';
import { shops } from '../../support/tenants.js';

test.for([1, 100])(
  'only update creates no target, and only create touches nothing beside one that exists, in batches of %i',
  async (batchSize, { db, load }) => {
    await db.run(`${shelf.schema}; insert into book (isbn) values ('a')`);
    const csv = lines('isbn,author,copies', 'b,Bo,3', 'a,Ann,2', 'b,Cy,4');
    expect((await load(`${shelf.migration}\nonly: update`, csv, { batchSize })).failures).toEqual(
      [1, 3].map((row) => `${row} missing-reference isbn: no book matches isbn "b", and the migration may only update`),
    );
    expect(
      (await load(`${shelf.migration}\nonly: create`, csv.replace('Ann', 'Di'), { batchSize })).rows,
    ).toMatchObject({ saved: 1, skipped: 2 });
    expect([await db.lines(shelf.listing), await db.lines('select name from author order by 1')]).toEqual([
      ['a|Ann|2', 'b|Bo|3'],
      ['Ann', 'Bo'],
    ]);
    await expect(load('target: Book\nfields: { copies: copies }\nonly: create', csv)).rejects.toThrow(
      /fills none of its keys/,
    );
  },
);

test('a type that is linked to nothing names references', async ({ db, load }) => {
  await db.run(`create table firms (${ID}, name text); create table clerks (name text primary key, firm_id integer)`);
  const { warnings, matching } = await load(
    'target: Clerk\nfields: { name: name, firm: Firm.name }',
    'name,firm\na,b\n',
  );
  expect(warnings).toEqual([expect.stringContaining('`model: { Clerks: { references: { firm: Firms } } }`')]);
  expect(matching).toEqual(['clerks: on the key (name)', 'firms: on the values (name)']);
});

test.for([
  'defaults: { shop_id: 2 }',
  'defaults: { shop.name: two }',
  'model: { Person: { defaults: { shop_id: 2 } } }',
])('a matched record that contradicts %s names scope', async (more, { db, load }) => {
  await db.run(shops.schema);
  const warnings = async (slug: string) =>
    (await load(`target: Person\nfields: { slug: slug }\n${more}`, `slug\n${slug}\n`)).warnings;
  expect([await warnings('b'), await warnings('a')]).toEqual([[], [expect.stringContaining('`scope: { shop_id')]]);
});

test('a lookup of the target that has values to write names only', async ({ db, load }) => {
  await db.run(shelf.schema);
  const warnings = async (fields: string) =>
    (await load(`target: Book\nlookup: Book\nfields: { ${fields} }`, 'isbn\n')).warnings.join();
  expect(await warnings('isbn: [isbn, note]')).toMatch(/not written to book.*only: update/);
  expect(await warnings('isbn: isbn')).not.toMatch(/only/);
});

test('a reference to a record of the file that has no key says so', async ({ db, load }) => {
  await db.run(`create table clerk (${ID}, name text, boss_id integer references clerk)`);
  const { failures } = await load(
    'target: Clerk\nfields: { name: name, boss: boss_id }',
    'no,name,boss\n70,a,\n71,b,70\n',
  );
  expect(failures).toEqual([expect.stringMatching(/^2 missing-reference.*no key to be found by.*`key`/)]);
});

test.for([
  ['target: Shop\nfields: { a: id, b: Firm.name }', /shops is outside the scope.*Shops.id/],
  ['target: Person\nonly: update\nfields: { a: email, b: boss.email }', /lookup: People.boss/],
] as const)('%s draws a warning', async ([migration, warning], { db, load }) => {
  await db.run(shops.schema);
  expect((await load(shops.scoped + migration, 'a,b\n', shops.two)).warnings.join()).toMatch(warning);
});
