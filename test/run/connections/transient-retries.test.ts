import { expect } from 'vitest';
import { lines, test } from '../../support/loading.js';

/** The second row meets the condition so many times. Raising it, where a real time-out would race, keeps clocks out. */
const failing = (condition: string, times: number) => `create table ping (n integer primary key); create sequence tries;
  create function fail() returns trigger language plpgsql as $$ begin
    if nextval('tries') <= ${times} then raise ${condition}; end if; return new; end $$;
  create trigger fail before insert on ping for each row when (new.n = 2) execute function fail()`;
const MIGRATION = 'target: Ping\nfields: { n: n }';
const CSV = lines('n', '1', '2', '3');
const TRIES = 'select last_value from tries';

test('the fifth statement time-out stops the run and blames no row, and a resume tries afresh', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(failing('query_canceled', 6));
  const stopped = await load(MIGRATION, CSV, { batchSize: 1 });
  expect(stopped).toMatchObject({
    state: 'stopped',
    reason: 'query_canceled',
    rows: { saved: 1, failed: 0, pending: 2 },
  });
  expect(await db.lines(TRIES)).toEqual(['5']);
  expect(await rowgraft.resume(stopped.run)).toMatchObject({ state: 'completed', rows: { saved: 3 } });
  expect(await db.lines(TRIES)).toEqual(['7']);
});

test('other transient failures do not count towards that limit', async ({ db, load }) => {
  await db.run(failing('lock_not_available', 5));
  expect(await load(MIGRATION, CSV)).toMatchObject({ state: 'completed', rows: { saved: 3 } });
  expect(await db.lines(TRIES)).toEqual(['6']);
});
