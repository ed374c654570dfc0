import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import type { Rowgraft } from '../../dist/src/index.js';
import { spawnRowgraft } from './cli.js';
import type { TestDatabase } from './fixtures.js';
import { ID, lines } from './loading.js';
import { deadLetters } from './queues.js';

/** A keyed table, and one with no key that would show any row applied twice. A visit waits at the gate of its number. */
export const visits = {
  schema: `create table guest (${ID}, name text not null unique, last_n integer);
    create table visit (n integer check (n % 7 <> 0), guest_id integer not null references guest);
    create function gate() returns trigger language plpgsql as $$ begin perform pg_advisory_xact_lock_shared(new.n); return new; end $$;
    create trigger gate before insert on visit for each row execute function gate()`,
  migration: 'target: Visit\nfields: { n: [n, Guest.last_n], guest: Guest.name }',
  csv: lines('n,guest', ...Array.from({ length: 30 }, (_, index) => `${index + 1},g${index % 4}`)),
  batchSize: 3,
};

/** Waits for the run, and holds the tables, the counts and the dead letters to those of a run that nothing disturbed. */
export async function expectUndisturbed(db: TestDatabase, rowgraft: Rowgraft, run: string, redis?: string) {
  expect(await rowgraft.wait(run)).toMatchObject({
    state: 'completed',
    rows: { read: 30, saved: 26, skipped: 0, failed: 4, pending: 0 },
    records: { guest: { created: 4, updated: 22 }, visit: { created: 26, updated: 0 } },
  });
  const good = Array.from({ length: 30 }, (_, index) => index + 1).filter((n) => n % 7 !== 0);
  expect(await db.lines('select n, name from visit join guest on guest.id = guest_id order by n')).toEqual(
    good.map((n) => `${n}|g${(n - 1) % 4}`),
  );
  expect(await db.lines('select name, last_n from guest order by 1')).toEqual(['g0|29', 'g1|30', 'g2|27', 'g3|24']);
  await expect.poll(async () => (await deadLetters(db, redis)).map(({ row }) => row)).toEqual([7, 14, 21, 28]);
}

/** Holds a lock until it is opened. `reached` resolves once someone waits for it. */
export async function closedGate(db: TestDatabase, lock: number | string) {
  const client = new pg.Client(db.url).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  const [{ pid }] = (await client.query('select pg_backend_pid() as pid')).rows;
  await client.query(`begin; ${typeof lock === 'number' ? `select pg_advisory_xact_lock(${lock})` : lock}`);
  return {
    reached: () =>
      expect
        .poll(() => db.lines(`select 1 from pg_stat_activity where ${pid} = any(pg_blocking_pids(pid))`))
        .not.toEqual([]),
    /** Resolves once someone waits for whoever waits at the gate. */
    queuedBehind: () =>
      expect
        .poll(() =>
          db.lines(
            `select 1 from pg_stat_activity a, unnest(pg_blocking_pids(a.pid)) b where ${pid} = any(pg_blocking_pids(b))`,
          ),
        )
        .not.toEqual([]),
    open: () => client.query('commit'),
  };
}

/** A real process that is killed when the test ends, if it has not ended by then. */
export function startCommand(db: TestDatabase, redis: string | undefined, ...args: string[]) {
  const env = { ROWGRAFT_DATABASE_URL: db.url, ROWGRAFT_REDIS_URL: redis, ROWGRAFT_LOCK_SECONDS: '2' };
  const { child, result } = spawnRowgraft(args, { env });
  const end = (signal: NodeJS.Signals) => (child.kill(signal), result);
  onTestFinished(() => end('SIGKILL').then(() => {}));
  return { child, result, end };
}
