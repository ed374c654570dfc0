import { PassThrough } from 'node:stream';
import { expect } from 'vitest';
import { closedGate } from '../../support/disturbance.js';
import type { TestDatabase } from '../../support/fixtures.js';
import { pooled, skipsPgbouncer } from '../../support/hosting.js';
import { failuresOf, ID, lines, loadWith, test } from '../../support/loading.js';

// Writing or deleting an item waits for the advisory lock that has the item's quantity as its number.
const STOCK = `create table item (${ID}, sku text not null unique, qty integer check (qty > 0), note text, parent_id integer references item);
  insert into item (sku, qty) values ('a', 100), ('z', 200);
  create function gate() returns trigger language plpgsql as $$
    begin perform pg_advisory_xact_lock_shared(coalesce(new.qty, old.qty)); return coalesce(new, old); end $$;
  create trigger gate before insert or update of qty or delete on item for each row execute function gate()`;
const MIGRATION = 'target: Item\nfields: { sku: sku, qty: qty }';
const ITEMS = 'select sku, qty, note from item order by 1';
const DRY = { dryRun: true, batchSize: 1 };

/** Changes an item as the application would. This never returns unless the dry run that has locked the item gives way. */
const touch = (db: TestDatabase, sku: string) => db.run(`update item set note = 'own' where sku = '${sku}'`);

test.for(['directly', 'behind PgBouncer'])(
  'with three connections %s, it starts again and counts nothing twice',
  async (route, { db, dir, open, skip }) => {
    if (route !== 'directly' && skipsPgbouncer) skip();
    await db.run(STOCK);
    const database =
      route === 'directly' ? db.url : await pooled(db.url, { pool_mode: 'transaction', default_pool_size: 3 });
    const rowgraft = await open({ database, connections: 3 });
    const migration = 'target: Item\nfields: { sku: sku, qty: qty, parent: parent.sku }';
    const csv = lines('sku,qty,parent', 'a,1,', 'bad,0,', 'child,2,last', 'b,3,', 'last,4,');
    const undisturbed = await loadWith(rowgraft, dir, migration, csv, DRY);

    const gate = await closedGate(db, 4);
    const running = loadWith(rowgraft, dir, migration, csv, DRY);
    await gate.reached();
    await touch(db, 'a');
    await gate.open();
    const { state, rows, records, changes, failures, warnings } = undisturbed;
    expect(await running).toMatchObject({ state, rows, records, changes, failures, warnings });
    expect(rows).toMatchObject({ saved: 4, failed: 1 });
    expect(await db.lines(ITEMS)).toEqual(['a|100|own', 'z|200|∅']);
    expect(await db.lines('select last_value from item_id_seq')).toEqual(['2']);
  },
);

test('after the third time it goes on from its row, warns, and can be confirmed', async ({ db, load, rowgraft }) => {
  await db.run(STOCK);
  const gate = await closedGate(db, 3);
  const running = load(`${MIGRATION}\nabsent: { Item: delete }`, lines('sku,qty', 'a,1', 'b,2', 'c,3'), DRY);
  for (let time = 1; time <= 3; time++) {
    await gate.reached();
    await touch(db, 'a');
  }
  await gate.reached();
  expect(await db.lines(`select sku from item where sku = 'a' for update skip locked`)).toEqual(['a']);
  await gate.open();
  const dry = await running;
  const records = { item: { created: 2, updated: 1, absent: 1 } };
  expect(dry).toMatchObject({
    state: 'completed',
    rows: { saved: 3 },
    records,
    notices: [{ id: 'dry-run-estimated' }],
  });
  expect(await rowgraft.confirm(dry.run)).toMatchObject({ state: 'completed', records, notices: [] });
  expect(await db.lines(ITEMS)).toEqual(['a|1|own', 'b|2|∅', 'c|3|∅']);
});

test('a batch that keeps giving way is cut short, until it gets past the record', { timeout: 90_000 }, async ({
  db,
  load,
}) => {
  await db.run(STOCK);
  const gate = await closedGate(db, 3);
  const others = Array.from({ length: 120 }, (_, index) => `n${index},2`);
  // The gated row follows the first hundred, and is an update, so it comes after the lock on "a".
  const running = load(MIGRATION, lines('sku,qty', 'a,1', ...others, 'z,3'), { dryRun: true });
  for (let time = 1; time <= 5; time++) {
    await gate.reached();
    await touch(db, 'a');
  }
  await gate.reached();
  expect(await db.lines(`select sku from item where sku = 'a' for update skip locked`)).toEqual(['a']);
  await gate.open();
  expect(await running).toMatchObject({
    rows: { saved: 122, pending: 0 },
    records: { item: { created: 120, updated: 2 } },
  });
});

test('an `absent` that keeps giving way counts its records once', { timeout: 90_000 }, async ({ db, load }) => {
  await db.run(`${STOCK}; insert into item (sku, qty) select 'n' || n, 300 from generate_series(3, 1500) n;
    update item set qty = 3 where id = 999`);
  // The keys go in the order of their text, so 10 is in the first step and 999 in the second.
  const gate = await closedGate(db, 3);
  const running = load(`${MIGRATION}\nabsent: { Item: delete }`, 'sku,qty\na,1\n', { ...DRY, allowAbsent: true });
  for (let time = 1; time <= 3; time++) {
    await gate.reached();
    await touch(db, 'n10');
  }
  await gate.open();
  expect(await running).toMatchObject({
    records: { item: { updated: 1, absent: 1499 } },
    notices: [{ id: 'dry-run-estimated' }],
  });
});

test("it runs the `schema` file again, and takes a stream's rows from the ledger", async ({ db, dir, rowgraft }) => {
  await db.run(STOCK);
  dir.write(
    'tag.sql',
    `create table tag (${ID}, name text unique, item_id integer references item); select pg_advisory_xact_lock_shared(1);
    create function slow() returns trigger language plpgsql as $$ begin perform pg_advisory_xact_lock_shared(2); return new; end $$;
    create trigger slow before insert on tag for each row execute function slow()`,
  );
  const migration = dir.write('m.yaml', 'schema: tag.sql\ntarget: Tag\nfields: { name: name }');
  const gates = [await closedGate(db, 1), await closedGate(db, 2)];
  const running = rowgraft.run(migration, new PassThrough().end(lines('name', 'x', 'y')), { ...DRY, name: 'tags.csv' });
  // The new foreign key locks the whole of `item`: first before any row is read, and then while a row is written.
  for (const gate of gates) {
    await gate.reached();
    await touch(db, 'a');
    await gate.open();
  }
  const dry = await running;
  expect(dry).toMatchObject({ state: 'completed', records: { tag: { created: 2 } }, warnings: [] });
  expect(await failuresOf(rowgraft, dry.run)).toEqual([]);
  expect(await db.lines(`select to_regclass('tag')`)).toEqual(['∅']);
});

test('the dry runs of a retry and of an undo stop, and say why', async ({ db, load, rowgraft }) => {
  await db.run(STOCK);
  const { run } = await load(MIGRATION, lines('sku,qty', 'a,1', 'z,0'));
  const attempts = [
    { sku: 'z', qty: 5, start: () => rowgraft.retry(run, { dryRun: true, fixes: [{ row: 2, values: { qty: '5' } }] }) },
    { sku: 'a', qty: 100, start: () => rowgraft.undo(run, { dryRun: true }) },
  ];
  for (const { sku, qty, start } of attempts) {
    const gate = await closedGate(db, qty);
    const outcome = start().catch((error: unknown) => error);
    await gate.reached();
    await touch(db, sku);
    expect(await outcome).toMatchObject({ message: expect.stringMatching(/^the dry run could not finish/) });
    await gate.open();
  }
  expect(await rowgraft.runs()).toMatchObject([{ run, state: 'completed', rows: { saved: 1, failed: 1 } }]);
  expect(await db.lines(ITEMS)).toEqual(['a|1|own', 'z|200|own']);
});
