import { expect } from 'vitest';
import { lines, test } from '../../support/loading.js';

/**
 * The second row's session signals itself so many times. A cancelled statement has the code of a time-out, and needs no
 * clock. The trigger cannot simply raise that code, since any error that a trigger raises fails its row.
 */
const failing = (signal: string, times: number) => `create table ping (n integer primary key); create sequence tries;
  create function fail() returns trigger language plpgsql as $$ begin
    if nextval('tries') <= ${times} then perform ${signal}(pg_backend_pid()); perform pg_sleep(60); end if; return new; end $$;
  create trigger fail before insert on ping for each row when (new.n = 2) execute function fail()`;
const MIGRATION = 'target: Ping\nfields: { n: n }';
const CSV = lines('n', '1', '2', '3');
const TRIES = 'select last_value from tries';

test('the fifth statement time-out stops the run and blames no row, and a resume tries afresh', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(failing('pg_cancel_backend', 6));
  const stopped = await load(MIGRATION, CSV, { batchSize: 1 });
  expect(stopped).toMatchObject({
    state: 'stopped',
    reason: expect.stringContaining('canceling statement'),
    rows: { saved: 1, failed: 0, pending: 2 },
  });
  expect(await db.lines(TRIES)).toEqual(['5']);
  expect(await rowgraft.resume(stopped.run)).toMatchObject({ state: 'completed', rows: { saved: 3 } });
  expect(await db.lines(TRIES)).toEqual(['7']);
});

test('other transient failures do not count towards that limit', async ({ db, load }) => {
  await db.run(failing('pg_terminate_backend', 5));
  expect(await load(MIGRATION, CSV)).toMatchObject({ state: 'completed', rows: { saved: 3 } });
  expect(await db.lines(TRIES)).toEqual(['6']);
});
