import { expect } from 'vitest';
import { lines, test } from '../../support/loading.js';

const NUMBERS = 'target: T\nfields: { id: id }';
const withTrigger = (body: string) => `create table t (id integer primary key, code text); create sequence tries;
  create function guard() returns trigger language plpgsql as $$ begin ${body} return new; end $$;
  create trigger guard before insert on t for each row execute function guard()`;

test.for([1, 100])(
  "a trigger's error fails its row whatever its code, in batches of %i",
  async (batchSize, { db, load }) => {
    await db.run(withTrigger("if new.code is not null then raise 'no %', new.code using errcode = new.code; end if;"));
    const codes = [
      '53400',
      '55006',
      '55P03',
      '57014',
      '57P01',
      '08006',
      '25P02',
      '40001',
      '40P01',
      '53300',
      'XX000',
      '42P01',
    ];
    const csv = lines('id,code', '0,', ...codes.map((code, index) => `${index + 1},${code}`), '99,');
    const { state, failures } = await load('target: T\nfields: { id: id, code: code }', csv, { batchSize });
    expect(state).toBe('completed');
    expect(failures).toEqual(codes.map((code, index) => expect.stringMatching(`^${index + 2} constraint.*no ${code}`)));
    expect(await db.lines('select id from t order by 1')).toEqual(['0', '99']);
  },
);

test.for(['40001', '40P01'])('a trigger that raises %s twice gets its row through', async (code, { db, load }) => {
  await db.run(withTrigger(`if nextval('tries') <= 2 then raise 'again' using errcode = '${code}'; end if;`));
  expect((await load(NUMBERS, lines('id', '1'))).rows).toMatchObject({ saved: 1, failed: 0 });
});

test('a missing table within a trigger still stops the run', async ({ db, load }) => {
  await db.run(withTrigger('perform from nowhere;'));
  expect(await load(NUMBERS, lines('id', '1', '2'))).toMatchObject({ state: 'stopped', failures: [] });
});

test("a text that a type's input function refuses fails its row, whatever the code", async ({ db, load }) => {
  await db.run('create table t (id integer primary key, relation regclass, kind regtype)');
  const csv = lines('id,relation,kind', '1,t,text', '2,nowhere,text', '3,t,nothing');
  const { failures } = await load('target: T\nfields: { id: id, relation: relation, kind: kind }', csv);
  expect(failures).toEqual([
    expect.stringMatching(/^2 invalid-value relation/),
    expect.stringMatching(/^3 invalid-value kind/),
  ]);
});
