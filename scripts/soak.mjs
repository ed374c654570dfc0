// Loads files while workers and servers are killed at random and an application writes, and checks each result.
// usage: soak.mjs [SEED] [MINUTES]      It starts its own servers, and needs redis-server on the PATH.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { connect } from '../dist/src/index.js';
import { leaseEmbedded } from '../dist/src/postgres/embedded/index.js';
import { afterBytes, freezingRelay } from './freezing-relay.mjs';
import { startApplication } from './soak-application.mjs';

const [seed = 1, minutes = 5] = process.argv.slice(2).map(Number);
const ROWS = 6000;
const GUESTS = 300;
/** Guests that no row names, with two phones each. */
const ABSENT = 20_000;
const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

let state = seed >>> 0;
function below(limit) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * limit);
}

const folder = mkdtempSync(join(tmpdir(), 'rowgraft-soak-'));
const lease = await leaseEmbedded(join(folder, 'db'));
const port = execFileSync(process.execPath, [beside('free-port.mjs')], { encoding: 'utf8' }).trim();
const startRedis = () =>
  spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], { cwd: folder, stdio: 'ignore' });
let redisServer = startRedis();
let workers = [];
/** The workers that are frozen for good, each with the relay that keeps its connections open. */
const frozen = [];
let application;

/** Tries for as long as a server may take to come back. */
async function patiently(work) {
  for (let tries = 0; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries > 120) throw error;
      await sleep(250);
    }
  }
}

function sql(text) {
  return patiently(async () => {
    const client = new pg.Client(lease.url).on('error', () => {});
    await client.connect();
    const result = await client.query({ text, rowMode: 'array' }).finally(() => client.end());
    return [result].flat().at(-1).rows;
  });
}

async function kill(child) {
  if (child.exitCode === null && child.signalCode === null)
    await Promise.all([once(child, 'exit'), child.kill('SIGKILL')]);
}

async function killFrozen() {
  for (const { worker, relay } of frozen.splice(0)) {
    await kill(worker);
    relay.close();
  }
}

const FAULTS = {
  'kill a worker': () => kill(workers[below(workers.length)]),
  'stop a worker': () => workers[below(workers.length)].kill('SIGTERM'),
  async 'freeze a worker'() {
    const worker = workers[below(workers.length)];
    worker.kill('SIGSTOP');
    await sleep(3000);
    worker.kill('SIGCONT');
  },
  /** An extra worker freezes at a random byte, and stays frozen until its run is over. */
  async 'freeze a worker in mid-message'(workerArguments) {
    const cutAt = afterBytes(10_000 + below(100_000), below(2) ? 'up' : 'down');
    const relay = await freezingRelay(lease.url, cutAt);
    const worker = spawn(process.execPath, [...workerArguments, '--database', relay.url], { env: {}, stdio: 'ignore' });
    frozen.push({ worker, relay });
    // The other workers go, so that this one has the batches.
    await Promise.all(workers.map(kill));
    for (let waited = 0; !relay.isFrozen && waited < 200; waited++) await sleep(50);
    worker.kill('SIGSTOP');
  },
  async 'empty Redis'() {
    await kill(redisServer);
    redisServer = startRedis();
  },
  async 'crash PostgreSQL'() {
    const [[postmaster]] = await sql("select pg_read_file('postmaster.pid')");
    process.kill(Number.parseInt(postmaster), 'SIGQUIT');
  },
};

/** With `absent` no row fails, since that would hold it back. */
async function soak(redis, absent) {
  await sql(`drop table if exists phone, visit, guest;
    create table guest (id serial primary key, name text unique, last_n integer, tier text, details jsonb);
    create table visit (n integer check (n % 97 <> 0), guest_id integer not null references guest);
    create table phone (id serial primary key, guest_id integer not null references guest on delete cascade);
    create index on phone (guest_id); create index on visit (guest_id)`);
  if (absent)
    await sql(`insert into guest (name) select 'old' || n from generate_series(1, ${ABSENT}) n;
      insert into phone (guest_id) select id from guest, generate_series(1, 2)`);
  const all = Array.from({ length: absent ? ROWS / 10 : ROWS }, (_, index) => ({
    n: index + 1,
    guest: `g${below(GUESTS)}`,
  }));
  const good = all.filter(({ n }) => n % 97 !== 0);
  const rows = absent ? good : all;
  const rowgraft = await connect({ database: lease.url, redis });
  const migration = {
    target: 'Visit',
    fields: { n: ['n', 'Guest.last_n', 'Guest.details.n'], guest: 'Guest.name' },
    defaults: { 'Guest.tier': 'basic' },
    ...(absent && { absent: { Guest: 'delete' } }),
  };
  const { run } = await patiently(() =>
    rowgraft.enqueue(migration, rows, { batchSize: 5 + below(20), allowAbsent: absent }),
  );
  const args = [beside('../dist/src/cli/main.js'), 'worker', '--database', lease.url, '--lock-seconds', '2'];
  if (redis) args.push('--redis', redis);
  application = await startApplication(lease.url, sql, GUESTS);
  const faults = [];
  let summary;
  do {
    workers = workers.filter((worker) => worker.exitCode === null && worker.signalCode === null);
    while (workers.length < 2) workers.push(spawn(process.execPath, args, { env: {}, stdio: 'ignore' }));
    await sleep(2000 + below(4000));
    const names = Object.keys(FAULTS);
    const fault = names[below(names.length)];
    const before = await patiently(() => rowgraft.status(run));
    faults.push(before.state === 'running' && before.records.guest?.absent ? `${fault} (in absent)` : fault);
    await FAULTS[fault](args);
    summary = await patiently(() => rowgraft.status(run));
    assert.ok(faults.length < 100, 'the run makes no progress');
  } while (summary.state === 'queued' || summary.state === 'running');
  await Promise.all(workers.map(kill));
  await killFrozen();
  const commits = await application.check();

  assert.deepEqual(
    [summary.state, summary.rows.saved, summary.rows.failed],
    ['completed', good.length, rows.length - good.length],
  );
  assert.deepEqual(
    await sql('select n, name from visit join guest on guest.id = guest_id order by n'),
    good.map(Object.values),
  );
  assert.deepEqual(
    new Map(await sql('select name, last_n from guest')),
    new Map(good.map(({ guest, n }) => [guest, n])),
  );
  assert.deepEqual(await sql("select name from guest where details->>'n' is distinct from last_n::text"), []);
  if (absent) {
    assert.deepEqual([summary.records.guest.absent, summary.records.phone.absent], [ABSENT, 2 * ABSENT]);
    // Each deletion must have been journalled once.
    await patiently(() => rowgraft.undo(run));
    // Undo leaves the guests that the application has changed, and no others.
    await application.check();
    assert.deepEqual(
      await sql(`select (select count(*)::integer from guest where name not in (select name from change)),
        (select count(*)::integer from phone), (select count(*)::integer from visit)`),
      [[ABSENT, 2 * ABSENT, 0]],
    );
  }
  await rowgraft.close();
  console.log(
    `right on ${redis ? 'Redis' : 'PostgreSQL'}${absent ? ', with absent,' : ''} beside ${commits} commits, after: ${faults.join(', ')}`,
  );
}

try {
  const end = Date.now() + minutes * 60_000;
  for (let round = 0; round < 2 || Date.now() < end; round++)
    await soak(round % 2 ? undefined : `redis://127.0.0.1:${port}`, round % 3 === 0);
} finally {
  await application?.stop();
  await killFrozen();
  await Promise.all([redisServer, ...workers].map(kill));
  await lease.release();
  rmSync(folder, { recursive: true, force: true });
}
