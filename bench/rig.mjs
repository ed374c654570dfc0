// The servers, scratch databases and files of a benchmark, and the timing of whole processes.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import pg from 'pg';
import { leaseEmbedded } from '../dist/src/postgres/embedded/index.js';

export const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
export const MAIN = beside('../dist/src/cli/main.js');
export const ENV = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(ROWGRAFT_|NODE_)/.test(name)));

export async function sql(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  const result = await client.query({ text, rowMode: 'array' }).finally(() => client.end());
  return [result]
    .flat()
    .at(-1)
    .rows.map((row) => row.join('|'))
    .join('\n');
}

/** Runs a program to its end. Node processes also tell their peak memory. */
export async function timed(program, args, { input, status = 0 } = {}) {
  const stdin = input ? openSync(input) : 'ignore';
  const preload = program === process.execPath ? ['--import', beside('peak-memory.mjs')] : [];
  const began = performance.now();
  const child = spawn(program, [...preload, ...args], { env: ENV, stdio: [stdin, 'pipe', 'pipe'] });
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (text) => (stdout += text));
  child.stderr.on('data', (text) => (stderr += text));
  const [exit] = await once(child, 'close');
  const seconds = (performance.now() - began) / 1000;
  if (input) closeSync(stdin);
  if (exit !== status) throw new Error(`${program} ended with ${exit}:\n${stdout}${stderr}`);
  const peak = [...stderr.matchAll(/peak memory (\d+)/g)].at(-1)?.[1];
  return { seconds, stdout, megabytes: peak && peak / 1024 };
}

export async function startRig(server) {
  const folder = mkdtempSync(join(tmpdir(), 'rowgraft-bench-'));
  const lease = server ? undefined : await leaseEmbedded(join(folder, 'db'));
  const admin = server ?? lease.url;
  const name = `rowgraft_bench_${process.pid}`;
  const url = Object.assign(new URL(admin), { pathname: name }).href;
  const port = execFileSync(process.execPath, [beside('../scripts/free-port.mjs')], { encoding: 'utf8' }).trim();
  const redisServer = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], {
    cwd: folder,
    stdio: 'ignore',
  });
  const redis = `redis://127.0.0.1:${port}`;
  const drop = () => sql(admin, `drop database if exists ${name} with (force)`);

  return {
    url,
    redis,
    version: await sql(admin, 'show server_version'),
    /** A new scratch database, on a server that has nothing left to write. */
    async reset(schema = readFileSync(beside('orders/schema.sql'), 'utf8')) {
      await drop();
      await sql(admin, `create database ${name}`);
      await sql(url, schema);
      await sql(url, 'checkpoint');
    },
    write(file, text) {
      writeFileSync(join(folder, file), text);
      return join(folder, file);
    },
    orders(rows, badEvery = 0) {
      const path = join(folder, `orders-${rows}-${badEvery}.csv`);
      if (existsSync(path)) return path;
      const file = openSync(path, 'w');
      execFileSync(process.execPath, [beside('orders/generate.mjs'), rows, 1, badEvery], {
        stdio: ['ignore', file, 'inherit'],
      });
      closeSync(file);
      return path;
    },
    async redisPeakMegabytes() {
      const client = new Redis(redis);
      const info = await client.info('memory').finally(() => client.disconnect());
      return /used_memory_peak:(\d+)/.exec(info)[1] / 2 ** 20;
    },
    async stop() {
      redisServer.kill();
      await drop();
      await lease?.release();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
