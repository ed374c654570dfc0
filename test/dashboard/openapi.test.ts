import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import { ask, post, startDashboard } from '../support/dashboard.js';
import { lines, shelf, test } from '../support/loading.js';

const MIGRATION = `${shelf.migration}\nparams: { note: new }\ndefaults: { note: $note }`;
// One heading must be proposed, one is not mapped, and three rows fail.
const BOOKS = lines('isbn,authors,copies,shelf', 'a,Ann,x,1', 'b,Ann,1,1', 'c,Bo,y,2', 'd,Bo,0,2');
const EXPORT = 'files: { "*.csv": { target: Book, fields: { isbn: isbn } } }\nabsent: { Book: delete }';

test('every JSON route replies as the OpenAPI description says', async ({ db, dir, rowgraft }) => {
  await db.run(shelf.schema);
  dir.write('m.yaml', MIGRATION);
  const { url } = await startDashboard(db, undefined, '--migrations', dir.path);
  const { paths, components } = (await ask(`${url}/api/openapi.json`)).json;
  const ajv = new Ajv2020({ allowUnionTypes: true, allErrors: true, keywords: ['components'] });
  const unchecked = new Set(
    Object.entries<any>(paths).flatMap(([path, methods]) =>
      Object.entries<any>(methods)
        .filter(([, { responses }]) => responses[200].content['application/json'])
        .map(([method]) => `${method} ${path}`),
    ),
  );

  /** Calls a route such as `get /api/runs/{run}`, and checks its reply. A body that is text is sent as a file. */
  const call = async (route: string, { id = '', query = '', body = {} as object | string, status = 200 } = {}) => {
    const [method = '', path = ''] = route.split(' ');
    const address = `${url}${path.replace(/\{\w+\}/, id)}?${query}`;
    let reply;
    if (method === 'get') reply = await ask(address);
    else if (typeof body === 'string') reply = await ask(address, { method: 'POST', body });
    else reply = await post(address, body);
    expect(reply.status, reply.text).toBe(status);
    const { responses } = paths[path][method];
    const { schema } = (responses[status] ?? responses.default).content['application/json'];
    const validate = ajv.compile({ ...schema, components });
    expect(validate(reply.json) ? [] : validate.errors, route).toEqual([]);
    expect(validate({ ...reply.json, undeclared: 1 })).toBe(false);
    if (status === 200) unchecked.delete(route);
    return reply.json;
  };

  await call('get /api/migrations');
  await call('get /api/migrations/params', { query: 'migration=m.yaml' });
  const { upload } = await call('post /api/uploads', { query: 'migration=m.yaml', body: BOOKS });
  await call('get /api/uploads/{upload}', { id: upload });
  const { answers } = await call('post /api/uploads/{upload}/match', { id: upload });
  const dry = await call('post /api/uploads/{upload}/check', { id: upload, body: { answers } });
  await rowgraft.wait(dry.run);
  expect((await call('get /api/runs/{run}', { id: dry.run })).changes).not.toEqual([]);

  // No worker is running yet, so the run stays queued until it is worked on here.
  const { run: id } = await call('post /api/runs/{run}/confirm', { id: dry.run });
  await call('post /api/runs/{run}/pause', { id });
  await call('post /api/runs/{run}/resume', { id });
  const other = await call('post /api/runs', { query: 'migration=m.yaml&column=author=authors', body: BOOKS });
  await call('post /api/runs/{run}/cancel', { id: other.run });
  await startDashboard(db, undefined, '--work');
  await rowgraft.wait(id);
  expect((await call('get /api/workers')).workers).not.toEqual([]);
  expect((await call('get /api/runs/{run}', { id })).notices).not.toEqual([]);
  expect((await call('get /api/runs/{run}/causes', { id })).causes).not.toEqual([]);
  expect((await call('get /api/runs/{run}/failed', { id, query: 'limit=2' })).next).toBe(3);

  const replace = { field: 'copies', from: 'x', to: '7' };
  expect((await call('post /api/runs/{run}/retry', { id, body: { replace, dryRun: true } })).retry.cellCount).toBe(1);
  const failedCsv = (await ask(`${url}/api/runs/${id}/failed.csv`)).text;
  await call('post /api/runs/{run}/fixed', { id, query: 'dryRun=true', body: failedCsv });
  await call('post /api/runs/{run}/dismiss', { id, body: { rows: [1] } });
  await call('post /api/runs/{run}/undo', { id, body: { dryRun: true } });

  // An export adds `files` to the summary, and `absent` adds `left` for a record that something refers to.
  await db.run('create table loan (book_id integer references book); insert into loan select id from book');
  dir.write('books.csv', lines('isbn', 'z'));
  const exported = await rowgraft.run(dir.write('export.yaml', EXPORT), dir.path);
  expect(await call('get /api/runs/{run}', { id: exported.run })).toMatchObject({ files: [{}], left: [{}] });
  await call('get /api/runs');

  await call('get /api/runs', { query: 'limit=0', status: 400 });
  expect(await call('get /api/runs/{run}', { id: 'none', status: 404 })).toHaveProperty('id');
  expect([...unchecked]).toEqual([]);
});
