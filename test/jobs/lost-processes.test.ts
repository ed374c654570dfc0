import { existsSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { closedGate, expectUndisturbed, startCommand, visits } from '../support/disturbance.js';
import { backends } from '../support/fixtures.js';
import { test } from '../support/loading.js';

const { batchSize } = visits;

describe.each(backends)('with the queues on $name', ({ redis }) => {
  test('workers are killed while reading, while writing, and between a commit and its acknowledgement', async ({
    db,
    dir,
    open,
  }) => {
    await db.run(visits.schema);
    const rowgraft = await open({ redis, lockSeconds: 2 });
    const { run } = await rowgraft.enqueue(dir.write('m.yaml', visits.migration), dir.write('in.csv', visits.csv), {
      batchSize,
    });
    // This trigger fires inside COMMIT, which the server completes though its client has died.
    await db.run(`create function commit_gate() returns trigger language plpgsql as $$ begin
        if (select count(*) from visit) > 15 then perform pg_advisory_xact_lock_shared(1000); end if; return null; end $$;
      create constraint trigger commit_gate after insert on rowgraft_ledger.batch initially deferred for each row execute function commit_gate()`);

    const gates = [
      await closedGate(db, 'lock table rowgraft_ledger.input'),
      await closedGate(db, 8),
      await closedGate(db, 1000),
    ];
    for (const gate of gates) {
      const worker = startCommand(db, redis, 'worker');
      await gate.reached();
      await worker.end('SIGKILL');
      await gate.open();
    }
    await expect.poll(() => db.lines('select max(n) from visit')).toEqual(['18']);
    await rowgraft.work();
    await expectUndisturbed(db, rowgraft, run, redis);
  });

  test('a worker is killed in a build, and another blocks in one until a third holds the same batch', async ({
    db,
    dir,
    open,
  }) => {
    await db.run(visits.schema);
    dir.write(
      'shims.mjs',
      `import { existsSync, writeFileSync } from 'node:fs';
      export default { Visit: { migrate(self) {
        const mark = ${JSON.stringify(dir.path)} + '/at-' + self.n;
        if (![2, 17].includes(self.n) || existsSync(mark)) return;
        writeFileSync(mark, '');
        while (!existsSync(mark + '-go')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      } } };`,
    );
    const rowgraft = await open({ redis, lockSeconds: 2 });
    const { run } = await rowgraft.enqueue(
      dir.write('m.yaml', `${visits.migration}\nshims: shims.mjs`),
      dir.write('in.csv', visits.csv),
      { batchSize },
    );
    await rowgraft.work({ stages: ['read', 'write'] });
    const blockedAt = async (n: number) => {
      const worker = startCommand(db, redis, 'worker', '--stages', 'build', '--migrations', dir.path);
      await expect.poll(() => existsSync(`${dir.path}/at-${n}`)).toBe(true);
      return worker;
    };
    await (await blockedAt(2)).end('SIGKILL');
    const blocked = await blockedAt(17);
    // A shim has a process of its own, so its worker would go on renewing the lock unless it stood still too.
    blocked.child.kill('SIGSTOP');
    const gate = await closedGate(db, 25);
    await rowgraft.work({ stages: ['build'], migrations: dir.path });
    await gate.reached();

    dir.write('at-17-go', '');
    blocked.child.kill('SIGCONT');
    expect((await blocked.end('SIGTERM')).exit).toBe(0);
    await gate.open();
    await expectUndisturbed(db, rowgraft, run, redis);
  });

  test('a killed enqueue leaves no run, and a killed or interrupted run is resumed', async ({ db, dir, open }) => {
    await db.run(visits.schema);
    const rowgraft = await open({ redis });
    await (await rowgraft.work()).close();
    const args = [
      dir.write('m.yaml', visits.migration),
      dir.write('in.csv', visits.csv),
      '--batch-size',
      String(batchSize),
    ];
    const halfway = await closedGate(db, 'lock table rowgraft_ledger.input');
    const enqueuing = startCommand(db, redis, 'enqueue', ...args);
    await halfway.reached();
    await enqueuing.end('SIGKILL');
    await halfway.open();
    expect(await rowgraft.runs()).toEqual([]);

    const [first, second] = [await closedGate(db, 8), await closedGate(db, 17)];
    const running = startCommand(db, redis, 'run', ...args);
    await first.reached();
    await running.end('SIGKILL');
    await first.open();
    const { run } = (await rowgraft.runs())[0]!;

    const resuming = startCommand(db, redis, 'resume', run, '--json');
    await second.reached();
    const interrupted = resuming.end('SIGINT');
    await second.queuedBehind();
    await second.open();
    expect(JSON.parse((await interrupted).stdout)).toMatchObject({
      state: 'stopped',
      rows: { saved: 16, pending: 12 },
    });
    await rowgraft.resume(run);
    await expectUndisturbed(db, rowgraft, run, redis);
  });
});
