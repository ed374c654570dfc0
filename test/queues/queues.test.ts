import { describe, expect, onTestFinished } from 'vitest';
import { backends } from '../support/fixtures.js';
import { all, lines, loadWith, shelf, test } from '../support/loading.js';
import { deadLetters } from '../support/queues.js';
import { freePort, hasRedisServer, startRedisServer } from '../support/redis-server.js';

describe.each(backends)('with the queues on $name', ({ redis }) => {
  test('each failed row has a dead-letter job, and the stored input goes', async ({ db, dir, open }) => {
    await db.run(shelf.schema);
    const rowgraft = await open({ redis });
    const csv = lines('isbn,author,copies', 'a,"Ann\nLee",1', 'b,B\0o,2', 'c,Cy,0');
    const { run } = await loadWith(rowgraft, dir, shelf.migration, csv, { batchSize: 1 });

    expect(await deadLetters(db, redis)).toEqual([
      { version: 1, run, row: 2, line: 4, code: 'invalid-value', field: 'author' },
      { version: 1, run, row: 3, line: 5, code: 'constraint', field: 'copies' },
    ]);
    expect((await all(rowgraft.failedRows(run)))[0]!.values).toEqual({ isbn: 'b', author: 'B\0o', copies: '2' });
    expect(await db.lines('select count(*) from rowgraft_ledger.input')).toEqual(['0']);
  });

  test('a failure that every row would meet stops the run and blames no row', async ({ db, dir, open }) => {
    await db.run(`${shelf.schema};
      create function audit() returns trigger language plpgsql as $$ begin
        if new.isbn = 'b' then insert into gone values (1); end if; return new; end $$;
      create trigger audit before insert on book for each row execute function audit()`);
    const csv = lines('isbn,author,copies', 'a,,1', 'b,,1', 'c,,1');
    expect(await loadWith(await open({ redis }), dir, shelf.migration, csv, { batchSize: 1 })).toMatchObject({
      state: 'stopped',
      reason: 'relation "gone" does not exist',
      rows: { read: 3, saved: 1, failed: 0, pending: 2 },
    });
  });
});

describe.runIf(hasRedisServer())('a Redis', () => {
  async function redisWith(...options: string[]) {
    const server = await startRedisServer(await freePort(), options);
    onTestFinished(() => server.stop());
    return server.url;
  }
  const BOOK = lines('isbn,author,copies', 'a,Ann,1');
  const userWithout = (right: string) => ['--user', 'default', 'on', 'nopass', '~bull:*', '&*', '+@all', right];

  test('in cluster mode is refused by name', async ({ db, dir, open }) => {
    await db.run(shelf.schema);
    const redis = await redisWith(
      '--cluster-enabled',
      'yes',
      '--dir',
      dir.path,
      '--cluster-port',
      String(await freePort()),
    );
    await expect(loadWith(await open({ redis }), dir, shelf.migration, BOOK)).rejects.toThrow('Redis Cluster');
  });

  test('user needs no INFO', async ({ db, dir, open }) => {
    await db.run(shelf.schema);
    const rowgraft = await open({ redis: await redisWith(...userWithout('-info')) });
    expect(await loadWith(rowgraft, dir, shelf.migration, BOOK)).toMatchObject({ rows: { saved: 1 }, warnings: [] });
  });

  test('user who may run no script stops the run', async ({ db, dir, open }) => {
    await db.run(shelf.schema);
    const rowgraft = await open({ redis: await redisWith(...userWithout('-@scripting')) });
    expect((await loadWith(rowgraft, dir, shelf.migration, BOOK)).reason).toMatch(/the queues refuse the run: NOPERM/);
  });
});
