import { expect } from 'vitest';
import type { TestDatabase } from '../support/fixtures.js';
import { configure } from '../support/hosting.js';
import { lines, loadWith, test } from '../support/loading.js';

/** Makes the server report an older version to new connections, through a function that hides the built-in one. */
async function poseAs(db: TestDatabase, major: number) {
  await db.run(`create function current_setting(name text) returns text language sql as $$
    select case name when 'server_version_num' then '${major}0004' when 'server_version' then '${major}.4 (Debian)'
      else pg_catalog.current_setting(name) end $$`);
  await configure(db, 'search_path = public, pg_catalog');
}

const orders = (onDelete: string) => `
  create table orders (id integer, year integer, code text, note text, primary key (id, year)) partition by range (year);
  create table orders_old partition of orders for values from (2000) to (2020);
  create table orders_new partition of orders for values from (2020) to (2040);
  create table line (id integer primary key, order_id integer, year integer,
    foreign key (order_id, year) references orders on update cascade on delete ${onDelete});
  insert into orders values (1, 2010, 'a'), (2, 2010, 'b'), (3, 2010, 'c');
  insert into line values (1, 1, 2010), (2, 2, 2010)`;
const MIGRATION = 'target: Orders\nfields: { code: code, year: year, note: note }\nmodel: { Orders: { key: [code] } }';
const INPUT = lines('code,year,note', 'a,2030,moved', 'b,2010,kept', 'c,2011,stays');

test('a server older than 13 is refused', async ({ db, open }) => {
  await poseAs(db, 12);
  await expect(open()).rejects.toThrow('the server is PostgreSQL 12.4, and Rowgraft needs 13 or later');
});

test('before 15, a row fails if moving its record to another partition would cascade', async ({ db, dir, open }) => {
  await db.run(orders('cascade'));
  await poseAs(db, 14);
  const { failures } = await loadWith(await open(), dir, MIGRATION, INPUT);
  expect(failures).toEqual([expect.stringMatching(/^1 constraint .*another partition/)]);
  expect(await db.lines('select year, note from orders order by id')).toEqual(['2010|∅', '2010|kept', '2011|stays']);
});

test.for([
  { major: 15, onDelete: 'cascade' },
  { major: 14, onDelete: 'no action' },
])('a record may move on $major with on delete $onDelete', async ({ major, onDelete }, { db, dir, open }) => {
  await db.run(orders(onDelete));
  await poseAs(db, major);
  expect((await loadWith(await open(), dir, MIGRATION, INPUT)).failures).toEqual([]);
});

test('a temporal foreign key is left to the database to check', async ({ db, load }) => {
  await db.run(`create table price (item int4range, valid daterange, primary key (item, valid without overlaps));
    create table sale (id integer primary key, item int4range, valid daterange,
      foreign key (item, period valid) references price (item, period valid));
    insert into price values ('[1,2)', '[2024-01-01,2024-06-01)'), ('[1,2)', '[2024-06-01,2025-01-01)')`);
  const input = lines('id;item;valid', '1;[1,2);[2024-05-01,2024-07-01)', '2;[1,2);[2024-12-01,2025-02-01)');
  const { failures } = await load('target: Sale\nfields: { id: id, item: item, valid: valid }', input);
  expect(failures).toEqual([expect.stringMatching(/^2 /)]);
  expect(await db.lines('select id from sale')).toEqual(['1']);
});
