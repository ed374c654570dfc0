import fc from 'fast-check';
import pg from 'pg';
import { expect, onTestFinished, vi } from 'vitest';
import { ID, lines, test } from '../../support/loading.js';
import { seeded } from '../../support/seeds.js';

const schema = (table: string, timing: string, refuses: string) => `drop table if exists line, sale;
  create table sale (${ID}, code text not null unique, note text);
  create table line (${ID}, sale_id integer not null references sale on delete cascade, n integer not null);
  create or replace function guard() returns trigger language plpgsql as $$ begin
    if ${refuses} then raise exception 'not %', to_jsonb(new) - 'id' - 'sale_id'; end if; return new; end $$;
  create trigger guard ${timing} on ${table} for each row execute function guard()`;
const MIGRATION = 'target: Line\nfields: { code: Sale.code, note: Sale.note, n: n }';
const LISTING = 'select code, note, n from sale left join line on sale.id = sale_id order by line.id, code';

test.for([
  ['its own values', 'line', 'before insert', 'new.n % 3 = 0'],
  ['a parent', 'sale', 'before insert or update', "new.note = 'b'"],
  ['a running total', 'line', 'after insert', '(select sum(n) > 9 from line where sale_id = new.sale_id)'],
  ['a count in an earlier table', 'line', 'before insert', '(select count(*) > new.n from sale)'],
] as const)(
  'a trigger that refuses %s fails the same rows in a batch as one by one',
  async ([, ...trigger], { db, load }) => {
    const row = fc.tuple(fc.nat(5), fc.nat(9), fc.nat(6));
    for (const rows of fc.sample(fc.array(row, { minLength: 20, maxLength: 20 }), seeded(7, 2))) {
      const csv = lines(
        'code,note,n',
        ...rows.map(([code, odd, n]) => `s${code},${'aab'[(code + Number(odd === 0)) % 3]},${n}`),
      );
      const results = [];
      for (const batchSize of [1, 100]) {
        await db.run(schema(...trigger));
        const { failures, records } = await load(MIGRATION, csv, { batchSize });
        results.push({ failures, records, tables: await db.lines(LISTING) });
      }
      expect(results[1]).toEqual(results[0]);
      expect(results[0]!.failures.length).toBeGreaterThan(0);
    }
  },
);

test.for([
  ['nothing', 'new.n % 10 = 0', 2],
  ['a table', 'new.n % 10 = 0 and exists (select from sale)', 61],
] as const)(
  'thirty rows that a trigger refuses after reading %s take few inserts',
  async ([, refuses, most], { db, load }) => {
    await db.run(schema('line', 'before insert', refuses));
    const spy = vi.spyOn(pg.Client.prototype, 'query');
    onTestFinished(() => spy.mockRestore());
    const { rows } = await load(
      MIGRATION,
      lines('code,note,n', ...Array.from({ length: 300 }, (_, at) => `s${at >> 2},,${at + 1}`)),
    );
    expect(rows).toMatchObject({ saved: 270, failed: 30 });
    expect(
      spy.mock.calls.filter(([query]: any[]) => query.text?.includes('insert into "public"."line"')).length,
    ).toBeLessThanOrEqual(most);
  },
);

test('a row is not blamed for a record that a row before it creates after all', async ({ db, load }) => {
  await db.run(`${schema('sale', 'before insert', 'new.note is null')};
    alter table line add code text unique, add ean text unique; insert into sale (code, note) values ('old', '');
    insert into line (sale_id, n, code) values (1, 0, 'b');
    create function positive() returns trigger language plpgsql as $$ begin
      if new.n < 0 then raise exception 'negative'; end if; return new; end $$;
    create trigger positive before insert on line for each row execute function positive()`);
  const migration = 'target: Line\nfields: { sale: Sale.code, note: Sale.note, code: code, ean: ean, n: n }';
  // The first row's ean fails the second, so that the third would create its sale, until the first is refused itself.
  const { failures } = await load(migration, lines('sale,note,code,ean,n', 'x,X,a,1,-1', 'k,K,b,1,1', 'k,,c,2,1'));
  expect(failures).toEqual([expect.stringMatching(/^1 constraint.*negative/)]);
});
