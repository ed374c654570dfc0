import { expect } from 'vitest';
import { rowgraft as command } from '../../support/cli.js';
import { pooled, skipsPgbouncer } from '../../support/hosting.js';
import { ID, lines, loadWith, test } from '../../support/loading.js';
import { warningLog } from '../../support/log.js';

const TABLE = `(${ID}, name text not null unique)`;
const MIGRATION = 'target: Maker\nfields: { name: name }';
const INPUT = lines('name', 'Zoë');
const COUNTS = 'select (select count(*) from shop.maker), (select count(*) from public.maker)';
const TWO_SCHEMAS = `create table maker ${TABLE}; create schema shop; create table shop.maker ${TABLE}`;

const withQuery = (url: string, query: string) => `${url}${url.includes('?') ? '&' : '?'}${query}`;
const routes = skipsPgbouncer ? ['directly'] : ['directly', 'through PgBouncer'];
const reached = async (route: string, url: string) =>
  route === 'directly' ? url : pooled(url, { pool_mode: 'transaction' });

test.for(routes)('text travels as UTF-8 whatever the options say, %s', async (route, { db, dir, open }) => {
  await db.run(`create table maker ${TABLE}`);
  const url = await reached(route, db.url);
  const database = withQuery(url, 'options=--CLIENT-ENCODING%3DLATIN1');
  await loadWith(await open({ database }), dir, MIGRATION, INPUT);
  const env = { PGOPTIONS: '-c client_encoding=LATIN1 -c work_mem=7MB' };
  const sql = "insert into maker (name) values ('Noël ' || current_setting('work_mem')) returning name";
  const { stdout, stderr } = await command(['db', 'sql', '--database', url, sql], { env });
  expect([stdout, stderr]).toEqual([expect.stringContaining('Noël 7MB'), '']);
  expect(await db.lines('select name from maker order by id')).toEqual(['Zoë', 'Noël 7MB']);
});

test.for(routes)("the URL's schema comes first on the search path, %s", async (route, { db, dir, open }) => {
  await db.run(`${TWO_SCHEMAS}; create table town ${TABLE}`);
  const database = withQuery(await reached(route, db.url), 'schema=shop');
  const rowgraft = await open({ database });
  expect((await loadWith(rowgraft, dir, MIGRATION, INPUT)).warnings).toEqual([]);
  expect(await db.lines(COUNTS)).toEqual(['1|0']);
  expect((await loadWith(rowgraft, dir, 'target: Town\nfields: { name: name }', INPUT)).rows.saved).toBe(1);
  const { stdout } = await command(['db', 'sql', '--database', database, 'select current_schemas(false)']);
  expect(stdout).toContain('{shop,public}');
});

test("the schema option wins over the URL's", async ({ db, dir, open }) => {
  await db.run(TWO_SCHEMAS);
  await loadWith(await open({ database: withQuery(db.url, 'schema=shop'), schema: 'public' }), dir, MIGRATION, INPUT);
  expect(await db.lines(COUNTS)).toEqual(['0|1']);
});

test('a schema that does not exist is never replaced by public', async ({ db, open }) => {
  const database = withQuery(db.url, 'schema=shop');
  await expect(open({ database })).rejects.toThrow(`the URL's schema "shop" does not exist`);
  const sql = (text: string) => command(['db', 'sql', '--database', database, text]);
  expect((await sql('create table t ()')).stderr).toContain('no schema has been selected');
  expect((await sql('create schema shop; create table t ()')).exit).toBe(0);
  expect(await db.lines('select count(*) from shop.t')).toEqual(['0']);
});

test("an unknown parameter is named, without its value, in a run's warnings and a worker's log", async ({
  db,
  dir,
  open,
}) => {
  await db.run(`create table maker ${TABLE}`);
  const { warnings, logger } = warningLog();
  const query = 'api_key=hunter2&keepalives=1&applicationName=shop&client_encoding=latin1';
  const rowgraft = await open({ database: withQuery(db.url, query), logger });
  const summary = await loadWith(rowgraft, dir, MIGRATION, INPUT);
  expect(summary.notices).toMatchObject([{ id: 'unknown-url-parameter', args: { parameter: 'api_key' } }]);
  expect(JSON.stringify(summary)).not.toContain('hunter2');
  await rowgraft.work();
  expect(warnings).toEqual(summary.warnings);
});
