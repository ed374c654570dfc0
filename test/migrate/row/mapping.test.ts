import { expect } from 'vitest';
import { ID, lines, shelf, test } from '../../support/loading.js';

test('filters and defaults take their text as typed', async ({ db, load }) => {
  await db.run(`${shelf.schema}; insert into book (isbn, note) values ('d', 'mine')`);
  await load(
    `target: Book\nfields: { isbn: isbn, note: note }\ndefaults: { Book.note: 1.10 }\ninput: { nulls: ['-'] }
filters: { Book.note: { "/.*/": no, "/^v(.)/i": "$1$1", v0: 007, gone: ~ } }`,
    lines('isbn,note', 'a,v0', 'b,V1', 'c,gone', 'd,-', 'e,else'),
  );
  expect(await db.lines('select note from book order by isbn')).toEqual(['007', '11', '1.10', 'mine', 'no']);
});

test('lookup only finds, keep only creates, and clear sets NULL', async ({ db, load }) => {
  await db.run(`${shelf.schema}; insert into author (name, born) values ('Ann', 1900)`);
  const migration = 'target: Book\nfields: { isbn: isbn, author: Author.name, born: Author.born }';
  const csv = lines('isbn,author,born', 'a,Ann,1950', 'b,Bo,1960');
  expect((await load(`${migration}\nlookup: Author`, csv)).failures).toEqual([
    '2 missing-reference author: no author matches author "Bo"',
  ]);
  await load(`${migration}\nkeep: Author`, csv);
  await load(`${migration}\nempty: clear`, lines('isbn,author,born', 'a,,'));
  expect(await db.lines('select name, born, isbn from author a left join book on author_id = a.id order by 1')).toEqual(
    ['Ann|1900|∅', 'Bo|1960|b'],
  );
});

test('lists make a record for each element, and are paired by place', async ({ db, load }) => {
  await db.run(`create table dish (${ID}, name text unique); create table food (${ID}, name text unique);
    create table part (dish_id integer not null references dish on delete cascade, food_id integer references food, grams integer, unique (dish_id, food_id))`);
  const migration =
    'target: Dish\nfields: { dish: name, foods: Part.food.name, grams: Part.grams }\nsplit: { foods: ";", grams: ";" }';
  const { failures } = await load(migration, lines('dish,foods,grams', 'soup,leek; salt,300;5', 'stew,leek;ox,1'));
  expect(failures).toEqual([expect.stringMatching(/^2 invalid-value.*cannot be paired/)]);
  expect(await db.lines('select name, grams from part join food f on f.id = food_id order by 1')).toEqual([
    'leek|300',
    'salt|5',
  ]);
  const { warnings } = await load(migration.replace('Part.food.name', 'Food.name'), lines('dish,foods,grams'));
  expect(warnings[0]).toMatch(/part.food is left empty.*food.name/);
});

test('keys compare as the database compares them', async ({ db, load }) => {
  await db.run(`create extension citext; create table login (name citext unique, n integer);
    create table seat (hall text, spot text, gone boolean, n integer); create unique index on seat (lower(hall), spot) nulls not distinct where gone is not true`);
  await load('target: Login\nfields: { name: name, n: n }', lines('name,n', 'Ann,1', 'ANN,2'));
  await load(
    'target: Seat\nfields: { hall: hall, spot: spot, gone: gone, n: n }',
    lines('hall,spot,gone,n', 'a,,,1', 'A,,,2', 'a,,yes,3'),
  );
  expect(await db.lines('select n from login union all (select n from seat order by 1)')).toEqual(['2', '2', '3']);
});
