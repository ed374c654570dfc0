import { existsSync } from 'node:fs';
import fc from 'fast-check';
import pg from 'pg';
import { describe, expect, onTestFinished } from 'vitest';
import { afterBytes, freezingRelay } from '../../scripts/freezing-relay.mjs';
import { expectUndisturbed, startCommand, visits } from '../support/disturbance.js';
import { backends, type TestDatabase } from '../support/fixtures.js';
import { pooled, skipsPgbouncer } from '../support/hosting.js';
import { lines, test } from '../support/loading.js';
import { seeded } from '../support/seeds.js';

type CutAt = (bytes: Buffer, direction: string) => number;

/** Runs a command behind a relay, and stops its process once the relay has frozen. */
async function freeze(
  db: TestDatabase,
  {
    url = db.url,
    redis,
    cutAt,
    command = ['worker'],
  }: {
    url?: string;
    redis?: string;
    cutAt: CutAt;
    command?: string[];
  },
) {
  const relay = await freezingRelay(url, cutAt);
  onTestFinished(() => relay.close());
  const { child } = startCommand(db, redis, ...command, '--database', relay.url, '--lock-seconds', '1');
  await expect.poll(() => relay.isFrozen).toBe(true);
  child.kill('SIGSTOP');
  return relay;
}

/** Freezes in the middle of the values of a batch's insert, where the server's own idle limit does not run. */
function midInsert(): CutAt {
  return (bytes, direction) => {
    const start = direction === 'up' ? bytes.indexOf('insert into "public"."visit"') : -1;
    return start < 0 ? -1 : bytes.indexOf('{', start);
  };
}

const enqueueVisits = async (db: TestDatabase, dir, rowgraft) => {
  await db.run(visits.schema);
  const files = [dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv)];
  return (await rowgraft.enqueue(...files, { batchSize: visits.batchSize })).run;
};

describe.each(backends)('with the queues on $name', ({ redis }) => {
  test('a worker that freezes at a random byte, in either direction, holds nobody up', async ({ db, dir, open }) => {
    const rowgraft = await open({ redis, lockSeconds: 1 });
    const offsets = fc.sample(fc.nat(), seeded(20261224, 2));
    for (const [index, direction] of ['up', 'down'].entries()) {
      await db.run('drop table if exists visit, guest; drop function if exists gate');
      const run = await enqueueVisits(db, dir, rowgraft);
      // The bytes are counted from the first batch on.
      const counting = afterBytes(offsets[index]! % 5000, direction);
      let hasBegun = false;
      const cutAt: CutAt = (bytes, way) => {
        hasBegun ||= bytes.includes('insert into "public"."guest"');
        return hasBegun ? counting(bytes, way) : -1;
      };
      await freeze(db, { redis, cutAt });
      const worker = await rowgraft.work();
      await expectUndisturbed(db, rowgraft, run, redis);
      await worker.close();
      await rowgraft.prune({ runs: [run], withFailed: true });
    }
  });

  test('a worker that freezes halfway through sending a batch loses the run to another', async ({ db, dir, open }) => {
    const rowgraft = await open({ redis, lockSeconds: 1 });
    const run = await enqueueVisits(db, dir, rowgraft);
    await freeze(db, { redis, cutAt: midInsert() });
    await rowgraft.work();
    await expectUndisturbed(db, rowgraft, run, redis);
  });
});

test("a worker that freezes before the end of a queue's statement loses its jobs", async ({ db, dir, open }) => {
  // So few connections could all be taken by statements that wait for the frozen worker's rows.
  const rowgraft = await open({ lockSeconds: 1, connections: 3 });
  const run = await enqueueVisits(db, dir, rowgraft);
  const SYNC = Buffer.from('S\0\0\0\x04');
  const cutAt: CutAt = (bytes, direction) => {
    const start = direction === 'up' ? bytes.indexOf('move_to_completed') : -1;
    return start < 0 ? -1 : bytes.indexOf(SYNC, start);
  };
  await freeze(db, { cutAt });
  await rowgraft.work();
  await expectUndisturbed(db, rowgraft, run);
});

test('cancel gets past a worker that has frozen while the server sends it a large result', async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(`create table essay (n integer primary key, body text);
    insert into essay select n, repeat('essay ', 1000000) from generate_series(1, 5) n`);
  const migration = dir.write('m.yaml', 'target: Essay\nfields: { n: n, body: body }');
  const { run } = await rowgraft.enqueue(migration, dir.write('in.csv', lines('n,body', '1,a', '2,b', '3,c', '4,d')));
  await freeze(db, { cutAt: (bytes, direction) => (direction === 'down' ? bytes.indexOf('essay essay') : -1) });
  expect(await rowgraft.cancel(run)).toMatchObject({ state: 'cancelled', rows: { saved: 0 } });
});

test('a frozen dry run does not keep a real run out of its tables', async ({ db, dir, open }) => {
  const rowgraft = await open({ lockSeconds: 1 });
  await db.run(visits.schema);
  const [migration, input] = [dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv)];
  await freeze(db, { cutAt: midInsert(), command: ['run', migration, input, '--dry-run'] });
  await expectUndisturbed(db, rowgraft, (await rowgraft.run(migration, input)).run);
});

test.skipIf(skipsPgbouncer)('pause gets past a frozen worker behind a pooler', async ({ db, dir, open }) => {
  const url = await pooled(db.url, { pool_mode: 'transaction' });
  const rowgraft = await open({ database: url, lockSeconds: 1 });
  const run = await enqueueVisits(db, dir, rowgraft);
  await freeze(db, { url, cutAt: midInsert() });
  expect((await rowgraft.pause(run)).state).toBe('paused');
  await rowgraft.resume(run);
  await expectUndisturbed(db, rowgraft, run);
});

test("only the frozen worker's sessions are ended: not a live process's, and not the application's", async ({
  db,
  dir,
  open,
}) => {
  const application = new pg.Client(db.url).on('error', () => {});
  await application.connect();
  onTestFinished(() => application.end());
  await application.query('begin; select pg_advisory_xact_lock_shared(1, 1)');

  // A dry run stands idle in its transaction for as long as its shim takes.
  await db.run('create table slow (n integer primary key)');
  dir.write(
    'slow.mjs',
    `import { existsSync, writeFileSync } from 'node:fs';
    export default { Slow: { async migrate() {
      writeFileSync(${JSON.stringify(`${dir.path}/waiting`)}, '');
      while (!existsSync(${JSON.stringify(`${dir.path}/go`)})) await new Promise((resolve) => setTimeout(resolve, 50));
    } } };`,
  );
  const live = await open({ lockSeconds: 1 });
  const slow = dir.write('slow.yaml', 'target: Slow\nshims: slow.mjs\nfields: { n: n }');
  const dry = live.run(slow, [{ n: 1 }], { dryRun: true });
  await expect.poll(() => existsSync(`${dir.path}/waiting`)).toBe(true);

  // The worker freezes later than those two fell idle, so by the time that it is ended, they could have been too.
  const rowgraft = await open({ lockSeconds: 1 });
  const run = await enqueueVisits(db, dir, rowgraft);
  await freeze(db, { cutAt: midInsert() });
  await rowgraft.cancel(run);
  dir.write('go', '');
  expect(await dry).toMatchObject({ state: 'completed', rows: { saved: 1 } });
  expect((await application.query('commit')).command).toBe('COMMIT');
});
