import { describe, expect, onTestFinished } from 'vitest';
import { connect } from '../../dist/src/index.js';
import { leaseEmbedded } from '../../src/postgres/embedded/index.js';
import { closedGate, expectUndisturbed, startCommand, visits } from '../support/disturbance.js';
import { backends, redisUrl } from '../support/fixtures.js';
import { ID, lines, loadWith, test } from '../support/loading.js';
import { startRedis } from '../support/redis-server.js';
import { runSql, sqlLines } from '../support/sql.js';

const { batchSize } = visits;

describe.each(backends)('with the queues on $name', ({ redis }) => {
  test('PostgreSQL is stopped hard and started again', async ({ dir }) => {
    // The lease starts a server that has died.
    const lease = await leaseEmbedded(`${dir.path}/db`);
    const db = {
      url: lease.url,
      run: (sql: string) => runSql(lease.url, sql),
      lines: (sql: string) => sqlLines(lease.url, sql),
    };
    const rowgraft = await connect({ database: db.url, redis });
    try {
      await db.run(visits.schema);
      const [postmaster] = await db.lines("select pg_read_file('postmaster.pid')");
      const { run } = await rowgraft.enqueue(dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv), {
        batchSize,
      });
      const gate = await closedGate(db, 17);
      const worker = startCommand(db, redis, 'worker');
      await gate.reached();
      const [started] = await db.lines('select pg_postmaster_start_time()');
      process.kill(Number.parseInt(postmaster!), 'SIGQUIT');
      await expect.poll(() => db.lines(`select pg_postmaster_start_time() > '${started}'`)).toEqual(['t']);
      await expectUndisturbed(db, rowgraft, run, redis);
      expect((await worker.end('SIGTERM')).exit).toBe(0);
    } finally {
      await rowgraft.close();
      await lease.release();
    }
  });

  test('two runs write the same keys in opposite order', async ({ db, dir, open }) => {
    await db.run(`create table tag (${ID}, name text not null unique, n integer); create table use (tag_id integer not null references tag);
      create function gate() returns trigger language plpgsql as $$ begin perform pg_advisory_xact_lock_shared(new.n); return new; end $$;
      create trigger gate before insert on tag for each row execute function gate()`);
    const migration = dir.write('m.yaml', 'target: Use\nfields: { name: Tag.name, n: Tag.n }');
    const rows = Array.from({ length: 9 }, (_, n) => `t${n},${n}`);
    // Each gets halfway, and then needs a key that the other has not committed: a deadlock.
    const gate = await closedGate(db, 4);
    const runs = [rows, rows.toReversed()].map((order, index) =>
      startCommand(db, redis, 'run', migration, dir.write(`${index}.csv`, lines('name,n', ...order))),
    );
    await expect
      .poll(() =>
        db.lines(
          "select count(*) from pg_stat_activity where wait_event = 'advisory' and query like 'insert into \"public\"%' and datname = current_database()",
        ),
      )
      .toEqual(['2']);
    await gate.open();
    expect((await Promise.all(runs.map(({ result }) => result))).map(({ exit }) => exit)).toEqual([0, 0]);
    expect(await db.lines('select count(*), count(distinct name) from use join tag on tag.id = tag_id')).toEqual([
      '18|9',
    ]);
    expect((await (await open({ redis })).runs()).map((run) => run.rows.saved)).toEqual([9, 9]);
  });

  test('another client deletes a record that the run has already seen', async ({ db, dir, open }) => {
    await db.run(visits.schema.replace('references guest', 'references guest on delete cascade'));
    const gate = await closedGate(db, 5);
    const csv = lines('n,guest', '1,a', '2,a', '3,a', '4,a', '5,a', '6,a');
    const loading = loadWith(await open({ redis }), dir, 'target: Visit\nfields: { n: n, guest: guest.name }', csv, {
      batchSize: 2,
    });
    await gate.reached();
    await db.run('delete from guest');
    await gate.open();
    expect((await loading).rows).toMatchObject({ saved: 6, failed: 0 });
    expect(await db.lines('select n, name from visit join guest on guest.id = guest_id order by 1')).toEqual([
      '5|a',
      '6|a',
    ]);
  });
});

test.skipIf(!redisUrl)('Redis is restarted empty', async ({ db, dir, open }) => {
  let server = (await startRedis())!;
  onTestFinished(() => server.stop());
  await db.run(visits.schema);
  const rowgraft = await open({ redis: server.url });
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv), {
    batchSize,
  });
  const gate = await closedGate(db, 17);
  startCommand(db, server.url, 'worker', '--window', '3');
  await gate.reached();
  await server.stop();
  await gate.open();
  server = (await startRedis(server.port))!;
  await expectUndisturbed(db, rowgraft, run, server.url);
});
