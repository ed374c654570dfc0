import fc from 'fast-check';
import { expect } from 'vitest';
import { ID, lines, loadWith, test } from '../../support/loading.js';
import { seeded } from '../../support/seeds.js';

const SCHEMA = `create table clerk (${ID}, code text not null unique, desk integer not null check (desk > 0), boss_id integer references clerk)`;
const MIGRATION = 'target: Clerk\nfields: { code: code, desk: desk, boss: boss.code }';
const LISTING =
  "select format('%s,%s,%s', c.code, c.desk, b.code) from clerk c left join clerk b on b.id = c.boss_id order by 1";

test('with forward references, every batch size gives each target its last good row', async ({ db, dir, rowgraft }) => {
  await db.run(SCHEMA);
  const row = fc.tuple(
    fc.constantFrom('a', 'b', 'c', 'd', 'e'),
    fc.nat(6),
    fc.constantFrom('', '', 'a', 'b', 'c', 'd', 'e', 'z'),
  );
  const property = fc.asyncProperty(fc.array(row, { minLength: 5, maxLength: 10 }), async (rows) => {
    // A row is good if its own values are, and its boss is someone whom a good row gives.
    let good = rows.filter(([, desk]) => desk > 0);
    for (const _ of rows) good = good.filter(([, , boss]) => !boss || good.some(([code]) => code === boss));
    const clerks = new Map<string, [number, string]>();
    for (const [code, desk, boss] of good) clerks.set(code, [desk, boss || (clerks.get(code)?.[1] ?? '')]);

    for (const batchSize of [1, 1000]) {
      await db.run('delete from clerk');
      const { failures } = await loadWith(rowgraft, dir, MIGRATION, lines('code,desk,boss', ...rows.map(String)), {
        batchSize,
      });
      expect({ failed: failures.map((failure) => Number.parseInt(failure)), clerks: await db.lines(LISTING) }).toEqual({
        failed: rows.flatMap((one, index) => (good.includes(one) ? [] : index + 1)),
        clerks: [...clerks].map(String).sort(),
      });
    }
  });
  await fc.assert(property, seeded(46, 12));
});

test('a chain in the worst order is saved in one pass', async ({ db, load }) => {
  await db.run(SCHEMA);
  const chain = Array.from({ length: 2000 }, (_, n) => `c${n},1,${n < 1999 ? `c${n + 1}` : ''}`);
  expect((await load(MIGRATION, lines('code,desk,boss', ...chain), { batchSize: 500 })).rows.saved).toBe(2000);
  expect(await db.lines('select count(*) from rowgraft_ledger.batch')).toEqual(['8']);
});
