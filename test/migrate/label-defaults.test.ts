import { expect } from 'vitest';
import { ID, lines, test } from '../support/loading.js';

const SCHEMA = `create table place (${ID}, name text unique); create table product (${ID}, sku text unique);
  create table stock (${ID}, product_id integer not null references product on delete cascade, kind text,
    place_id integer references place, qty integer, unique (product_id, kind))`;
const LISTING = 'select kind, name, qty from stock left join place on place.id = place_id order by 1';

test.for(['Stock', 'stock'])('a default of %s for all labels goes through a reference', async (start, { db, load }) => {
  await db.run(SCHEMA);
  const migration = `target: Product
fields: { sku: sku, new: "${start}[new].qty", used: "${start}[used].qty", lent: "${start}[lent].qty" }
defaults: { "${start}[new].kind": new, "${start}[used].kind": used, "${start}[lent].kind": lent,
  "${start}[lent].place.name": Away, ${start}.place.name: Main }`;
  await load(migration, lines('sku,new,used,lent', 'A,5,7,1', 'B,2,,'));
  expect(await db.lines(`${LISTING}, 3`)).toEqual(['lent|Away|1', 'new|Main|2', 'new|Main|5', 'used|Main|7']);
});
