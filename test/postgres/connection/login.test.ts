import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Server } from '../../../dist/src/postgres/connection/server.js';
import { rowgraft } from '../../support/cli.js';
import { startTlsServer } from '../../support/hosting.js';
import { freePort } from '../../support/redis-server.js';

let server: Awaited<ReturnType<typeof startTlsServer>>;
const ENCRYPTION =
  "select case when ssl then 'TLS' else 'plain' end as way from pg_stat_ssl where pid = pg_backend_pid()";

const filled = (text: string) => text.replaceAll('PORT', String(server.port)).replaceAll('DIR', server.folder);

async function logIn(url: string, env: Record<string, string> = {}, sql = ENCRYPTION) {
  try {
    const variables = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, filled(value)]));
    const { client } = await new Server(`postgres://${filled(url)}`, variables).connect();
    return (await client.query(sql).finally(() => client.end())).rows?.[0]?.way;
  } catch (error) {
    return (error as Error).message;
  }
}

beforeAll(async () => {
  server = await startTlsServer();
  const roles =
    "create role scram login password 'p@ss'; create role clear login password 'x'; create role plain login";
  await logIn('trusted@127.0.0.1:PORT/postgres', {}, roles);
  writeFileSync(
    join(server.folder, 'services'),
    filled('[a]\nport=1\n[shop]\nhost=127.0.0.1\nport=PORT\nuser=plain\n'),
  );
  writeFileSync(join(server.folder, 'passwords'), '*:*:*:scram:p@ss\n', { mode: 0o600 });
});
afterAll(() => server.stop());

const SCRAM = 'scram:p%40ss@127.0.0.1:PORT/postgres';
const PLAIN = 'plain@127.0.0.1:PORT/postgres';

test.for<[string, Record<string, string>, RegExp]>([
  [SCRAM, {}, /^TLS$/],
  ['scram:p@ss@127.0.0.1:PORT/postgres?sslmode=allow', {}, /^TLS$/],
  [SCRAM, { PGSSLMODE: 'require' }, /^TLS$/],
  [`${SCRAM}?sslmode=require`, { PGSSLMODE: 'disable' }, /^TLS$/],
  [`${SCRAM}?sslmode=disable`, {}, /no encryption/],
  ['scram:wrong@127.0.0.1:PORT/postgres', {}, /password authentication failed/],
  [`${PLAIN}?sslmode=prefer`, {}, /^plain$/],
  [`${PLAIN}?sslmode=require`, {}, /no pg_hba.conf entry/],
  [`${PLAIN}?sslMode=require`, {}, /no pg_hba.conf entry/],
  [`${PLAIN}?SSL_MODE=require`, {}, /no pg_hba.conf entry/],
  [`${PLAIN}?ssl=require`, { PGSSLMODE: 'disable' }, /no pg_hba.conf entry/],
  [`${PLAIN}?sslmode=disable&ssl=require`, {}, /^plain$/],
  ['scram@127.0.0.1:PORT/postgres?passfile=DIR/passwords', {}, /^TLS$/],
  ['scram@127.0.0.1:PORT/postgres?passfile=DIR/missing', {}, /none is given/],
  [`${PLAIN}?sslmode=required`, {}, /sslmode must be one of/],
  [`${SCRAM}?sslmode=verify-full`, {}, /self-signed/],
  [`${SCRAM}?sslmode=verify-ca`, {}, /needs your own authority/],
  [`${SCRAM}?sslmode=verify-ca`, { PGSSLROOTCERT: 'DIR/server.crt' }, /^TLS$/],
  [`${SCRAM}?sslmode=require&sslrootcert=DIR/other.crt`, {}, /self-signed|signature/],
  [`${SCRAM}?sslmode=verify-full&sslrootcert=DIR/server.crt`, {}, /does not match/],
  [`${SCRAM}?sslmode=verify-full&sslrootcert=DIR/server.crt&host=localhost&hostaddr=127.0.0.1`, {}, /^TLS$/],
  [`${SCRAM}?channel_binding=require`, {}, /^TLS$/],
  ['clear:x@127.0.0.1:PORT/postgres', {}, /^TLS$/],
  ['clear:x@127.0.0.1:PORT/postgres?channel_binding=require', {}, /did not authenticate with channel binding/],
  ['trusted@127.0.0.1:PORT/postgres', { PGCHANNELBINDING: 'require' }, /did not authenticate with channel binding/],
  ['clear:x@127.0.0.1:PORT/postgres?require_auth=!password', {}, /authentication is password/],
  [`${SCRAM}?require_auth=scram-sha-256`, {}, /^TLS$/],
  [`${SCRAM}?gssencmode=require`, {}, /gssencmode=require is not supported/],
  [`${SCRAM}?target_session_attrs=standby`, {}, /is not standby/],
  ['', { PGHOST: '127.0.0.1', PGPORT: 'PORT', PGUSER: 'scram', PGPASSWORD: 'p@ss', PGDATABASE: 'postgres' }, /^TLS$/],
  ['/postgres?service=shop', { PGSERVICEFILE: 'DIR/services', PGUSER: 'scram' }, /^plain$/],
])('postgres://%s with %j gives %s', async ([url, env, expected]) => {
  expect(await logIn(url, env)).toMatch(expected);
});

test('the next host is tried where one does not answer', async () => {
  expect(await logIn(`plain@127.0.0.1:${await freePort()},127.0.0.1:PORT/postgres`)).toBe('plain');
});

test('the password file is read', async ({ onTestFinished }) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('PGPASSFILE', filled('DIR/passwords'));
  expect(await logIn('scram@127.0.0.1:PORT/postgres')).toBe('TLS');
});

test("the user is the operating system's, though USER is not set", async () => {
  const env = { ROWGRAFT_DATABASE_URL: `postgres://127.0.0.1:${server.port}/postgres`, USER: '', PGUSER: '' };
  const { stderr } = await rowgraft(['db', 'sql', 'select 1'], { env });
  expect(stderr).toContain(`user "${userInfo().username}"`);
});

test("the host's name is sent in the TLS handshake, though hostaddr is given", async ({ onTestFinished }) => {
  const names: string[] = [];
  const listener = createServer((socket) =>
    socket.once('data', () => {
      socket.write('S');
      const SNICallback = (name: string, done: (error: Error) => void) => {
        names.push(name);
        done(new Error('the name is all that is wanted'));
      };
      new TLSSocket(socket, { isServer: true, SNICallback }).on('error', () => socket.destroy());
    }),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void listener.close());
  await once(listener, 'listening');
  await logIn(`a@localhost:${(listener.address() as AddressInfo).port}/b?hostaddr=127.0.0.1&sslmode=require`);
  expect(names).toEqual(['localhost']);
});

test.for([
  { name: 'localhost', other: '127.0.0.1' },
  { name: '127.0.0.1', other: 'localhost' },
])('a certificate with only the common name $name is for that host alone', async ({ name, other }, context) => {
  const { port, folder, stop } = await startTlsServer(`/CN=${name}`);
  context.onTestFinished(stop);
  const rest = `:${port}/postgres?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=${folder}/server.crt`;
  expect(await logIn(`trusted@${name}${rest}`)).toBe('TLS');
  expect(await logIn(`trusted@${other}${rest}`)).toMatch(/does not match/);
});

test('commands connect in the same way', async () => {
  const env = { ROWGRAFT_DATABASE_URL: `postgres://${filled(SCRAM)}`, PGSSLMODE: 'require' };
  const [sql, status] = await Promise.all([
    rowgraft(['db', 'sql', ENCRYPTION], { env }),
    rowgraft(['status'], { env }),
  ]);
  expect([sql.stdout, sql.stderr, status.exit, status.stderr]).toEqual([expect.stringContaining('TLS'), '', 0, '']);
});
