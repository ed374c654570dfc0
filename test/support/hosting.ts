import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { usableBinaries } from '../../dist/src/postgres/embedded/binaries.js';
import { handToServer, serverAccount } from '../../dist/src/postgres/embedded/server-user.js';
import type { TestDatabase } from './fixtures.js';
import { freePort } from './redis-server.js';

const socketFolder = (url: string) => decodeURIComponent(new URL(url).hostname);
const onLoopback = (url: string, port: number) =>
  Object.assign(new URL(url), { hostname: '127.0.0.1', port, search: '' }).href;

function openFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rowgraft-host-'));
  chmodSync(folder, 0o755);
  return folder;
}

/** Resolves once a server has logged that it is ready, with the function that stops it and removes its folder. */
async function started(server: ChildProcess, ready: RegExp, folder: string, signal: NodeJS.Signals) {
  let log = '';
  await new Promise<void>((resolve, reject) => {
    server.stderr!.on('data', (text) => ready.test((log += text)) && resolve());
    server.on('error', reject).on('exit', () => reject(new Error(`the server did not start:\n${log}`)));
  });
  return async () => {
    server.kill(signal);
    await once(server, 'exit');
    rmSync(folder, { recursive: true });
  };
}

/** Debian keeps it off a user's PATH. */
const PGBOUNCER = [...process.env.PATH!.split(':'), '/usr/sbin'].map((dir) => join(dir, 'pgbouncer')).find(existsSync);

/** In CI its tests fail without it. */
export const skipsPgbouncer = !PGBOUNCER && process.env.CI !== 'true';

/** The database's URL behind a PgBouncer, for the length of the test. */
export async function pooled(url: string, settings: Record<string, string | number>) {
  const [folder, port] = [openFolder(), await freePort()];
  const all = { listen_addr: '127.0.0.1', listen_port: port, unix_socket_dir: '', auth_type: 'any', ...settings };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const target = `host=${socketFolder(url)} user=${new URL(url).username}`;
  writeFileSync(join(folder, 'ini'), `[databases]\n* = ${target}\n[pgbouncer]\n${lines.join('\n')}\n`, { mode: 0o644 });
  const pooler = spawn(PGBOUNCER ?? 'pgbouncer', [join(folder, 'ini')], { ...serverAccount() });
  onTestFinished(await started(pooler, /process up/, folder, 'SIGKILL'));
  return onLoopback(url, port);
}

/** The database's URL behind a relay that counts its connections. */
export async function counted(url: string) {
  const counts = { now: 0, most: 0 };
  const relay = createServer((client) => {
    const server = connect(join(socketFolder(url), '.s.PGSQL.5432'));
    counts.most = Math.max(counts.most, ++counts.now);
    client.setNoDelay().on('error', () => server.destroy());
    server.on('error', () => client.destroy()).on('end', () => counts.now--);
    client.pipe(server).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  onTestFinished(() => void relay.close());
  return { url: `${onLoopback(url, (relay.address() as AddressInfo).port)}?sslmode=disable`, counts };
}

/** Gives every new connection to the database these settings. */
export function configure(db: TestDatabase, ...settings: string[]) {
  return db.run(settings.map((one) => `alter database ${new URL(db.url).pathname.slice(1)} set ${one};`).join(''));
}

/** A server with a certificate for `localhost`, or for the given subject. Its users `scram`, `clear` and `trusted` need TLS, and `plain` refuses it. */
export async function startTlsServer(subject = '/CN=localhost -addext subjectAltName=DNS:localhost') {
  const [folder, port] = [openFolder(), await freePort()];
  const [binaries, data] = [usableBinaries(join(folder, 'binaries')), join(folder, 'data')];
  for (const name of ['server', 'other']) {
    const files = ['-keyout', `${name}.key`, '-out', `${name}.crt`];
    const request = `req -x509 -nodes -newkey rsa:2048 -subj ${subject}`;
    execFileSync('openssl', [...request.split(' '), ...files], { cwd: folder, stdio: 'ignore' });
  }
  chmodSync(join(folder, 'server.key'), 0o600);
  handToServer(folder);
  const options = { ...serverAccount(), cwd: folder, env: { PATH: '/usr/bin:/bin', LC_ALL: 'C' } };
  execFileSync(
    join(binaries, 'initdb'),
    ['-D', data, '-U', 'trusted', '-A', 'trust', '-E', 'UTF8', '--no-sync'],
    options,
  );
  const rules = [
    'hostssl all scram all scram-sha-256',
    'hostssl all clear all password',
    'hostssl all trusted all trust',
  ];
  writeFileSync(join(data, 'pg_hba.conf'), [...rules, 'hostnossl all plain all trust'].join('\n'));
  appendFileSync(
    join(data, 'postgresql.conf'),
    `listen_addresses = '127.0.0.1'\nport = ${port}\nunix_socket_directories = ''\nfsync = off
     ssl = on\nssl_cert_file = '../server.crt'\nssl_key_file = '../server.key'\n`,
  );
  const server = spawn(join(binaries, 'postgres'), ['-D', data], options);
  return { port, folder, stop: await started(server, /ready to accept connections/, folder, 'SIGQUIT') };
}
