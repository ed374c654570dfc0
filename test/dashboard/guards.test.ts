import fastify from 'fastify';
import { expect, onTestFinished } from 'vitest';
import { dashboard } from '../../dist/src/dashboard/index.js';
import { rowgraft as cli } from '../support/cli.js';
import { ask, post, startDashboard } from '../support/dashboard.js';
import { shelf, test } from '../support/loading.js';

const ROUTES = ['/', '/main.js', '/api/runs', '/api/openapi.json', '/metrics', '/queues', '/queues/api/queues'];

test('on loopback it refuses a foreign host, and changes from other origins', async ({ db, dir, rowgraft }) => {
  await db.run(shelf.schema);
  const { run } = await rowgraft.enqueue(dir.write('m.yaml', shelf.migration), [{ isbn: 'a', author: 'b', copies: 1 }]);
  const { url } = await startDashboard(db, undefined);
  for (const route of ROUTES) {
    expect((await ask(url + route, { headers: { host: 'localhost.example.com' } })).status).toBe(403);
    const { status, headers } = await ask(url + route, { headers: { host: 'localhost:1' } });
    expect(status).toBe(200);
    expect(headers['content-security-policy']).toContain("default-src 'none'; script-src 'self';");
  }

  const pause = async (headers: object) =>
    (await ask(`${url}/api/runs/${run}/pause`, { method: 'POST', headers })).status;
  for (const headers of [
    { origin: 'http://example.com' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
    { 'sec-fetch-site': 'same-site' },
  ])
    expect(await pause(headers)).toBe(403);
  expect((await rowgraft.status(run)).state).toBe('queued');
  expect(await pause({ origin: url })).toBe(200);
  expect((await rowgraft.status(run)).state).toBe('paused');
});

test('on another address it does not start without a token', async ({ db }) => {
  const { exit, stderr } = await cli(['dashboard', '--database', db.url, '--host', '0.0.0.0', '--port', '0'], {
    env: { ROWGRAFT_TOKEN: '' },
  });
  expect([exit, stderr]).toEqual([1, expect.stringContaining('needs a token')]);
});

test('a token guards every route but the health check', async ({ db }) => {
  const { url } = await startDashboard(db, undefined, '--token', 's3:cret');
  const status = async (route: string, authorization?: string) =>
    (await ask(url + route, { headers: authorization ? { authorization } : {} })).status;
  for (const route of ROUTES) {
    const answers = [undefined, 'Bearer s3', 'Bearer s3:cret', `Basic ${btoa('anyone:s3:cret')}`].map((given) =>
      status(route, given),
    );
    expect(await Promise.all(answers)).toEqual([401, 401, 200, 200]);
  }
  expect([await status('/healthz'), await status('/nowhere'), await status('/api/runs?/healthz')]).toEqual([
    200, 401, 401,
  ]);
});

test('an upload is held to its limit, and to the migrations of the folder', async ({ db, dir, rowgraft }) => {
  await db.run(shelf.schema);
  dir.write('outside.yaml', shelf.migration);
  dir.write('in/books.yaml', shelf.migration);
  const { url } = await startDashboard(db, undefined, '--migrations', `${dir.path}/in`, '--max-upload-bytes', '30');
  const upload = async (migration: string, body: string | string[]) =>
    (await ask(`${url}/api/runs?migration=${migration}`, { method: 'POST', body })).status;
  const pieces = ['isbn,author,copies\n', 'a,b,1\n', 'c,d,1\n'];
  expect([
    await upload('books.yaml', pieces),
    await upload('books.yaml', pieces.join('')),
    await upload('../outside.yaml', pieces[0]!),
  ]).toEqual([413, 413, 404]);
  expect(await rowgraft.runs()).toEqual([]);
  expect(await upload('books.yaml', pieces.slice(0, 2))).toBe(200);
});

test('no password shows in a reply or the log, also once the database is gone', async ({ db }) => {
  const database = Object.assign(new URL(db.url), { password: 'hunter2' });
  const { url, end } = await startDashboard({ ...db, url: database.href }, undefined, '--log-level', 'debug');
  const everything = async () =>
    (await Promise.all([...ROUTES, '/queues/api/redis/stats', '/healthz'].map((route) => ask(url + route))))
      .map(({ text }) => text)
      .join();
  const before = await everything();
  await db.run('drop schema rowgraft_ledger, rowgraft_ledger_queue cascade');
  const after = await everything();
  expect((await ask(`${url}/healthz`)).status).toBe(503);
  const { stderr } = await end('SIGTERM');
  expect(stderr).toContain('a request failed');
  expect(before + after + stderr).not.toContain('hunter2');
});

test("it can be mounted behind an application's login", async ({ rowgraft }) => {
  const app = fastify();
  onTestFinished(() => app.close());
  app.post('/own', async () => 'own');
  await app.register(async (admin) => {
    admin.addHook('onRequest', async (request, reply) =>
      request.headers.cookie === 'in' ? undefined : reply.code(401).send(),
    );
    await admin.register(dashboard, { prefix: '/admin/imports', rowgraft });
  });
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  const get = (route: string, cookie = 'in') => ask(`${url}/admin/imports${route}`, { headers: { cookie } });
  for (const route of ROUTES) expect([(await get(route, 'out')).status, (await get(route)).status]).toEqual([401, 200]);
  expect((await get('')).headers.location).toBe('./imports/');
  expect((await get('/queues')).text).toContain('<base href="/admin/imports/queues/"');
  expect((await post(`${url}/own`)).headers['content-security-policy']).toBeUndefined();
});
