import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { rowgraft as command } from '../support/cli.js';
import { ID, lines, test } from '../support/loading.js';

/** As Rails and Django make tables: only the top one has the tenant's column, and nothing cascades. */
const PROJECTS = `create table project (${ID}, account_id integer not null, name text not null, unique (account_id, name));
  create table task (${ID}, project_id integer not null references project, code text not null unique, title text);
  create table remark (${ID}, task_id integer not null references task, body text not null unique);
  create table alarm (${ID}, account_id integer not null, name text unique, remark_id integer references remark);
  create table login (${ID}, email text not null unique, name text);
  create table member (${ID}, account_id integer not null, login_id integer not null references login, unique (account_id, login_id));
  insert into project (account_id, name) values (1, 'Theirs'), (2, 'Ours');
  insert into task (project_id, code, title) values (1, 'T1', 'secret'), (2, 'T2', null);
  insert into remark (task_id, body) values (1, 'theirs'), (2, 'ours');`;
const SCOPE = 'scope: { account_id: 2 }\n';
const TASKS = `${SCOPE}target: Task\nfields: { code: code, title: title, project: project.name }\n`;
const LISTING = 'select project_id, code, title from task order by code';
const idsOf = ({ notices }: { notices: readonly { id: string }[] }) => notices.map(({ id }) => id);

test.for([1, 100])(
  "another tenant's task is not taken over, in batches of %i",
  async (batchSize, { db, load, rowgraft }) => {
    await db.run(PROJECTS);
    const csv = lines('code,title,project', 'T1,ours,Ours', 'T2,ours,Ours', 'T3,ours,New');
    const { run, failures, warnings } = await load(TASKS, csv, { batchSize });
    expect([failures, warnings]).toEqual([
      [expect.stringMatching(/^1 constraint.*outside the scope has this key/)],
      [],
    ]);
    expect(await db.lines(LISTING)).toEqual(['1|T1|secret', '2|T2|ours', expect.stringMatching(/T3\|ours$/)]);
    await rowgraft.undo(run);
    expect(await db.lines(LISTING)).toEqual(['1|T1|secret', '2|T2|∅']);
  },
);

test('a new record cannot come to lie under another tenant, by a cell or by a default of the table', async ({
  db,
  load,
}) => {
  await db.run(`${PROJECTS} alter table remark alter task_id set default 1`);
  const given = await load(
    `${SCOPE}target: Remark\nfields: { task: task_id, body: body }`,
    lines('task,body', '1,a', '2,b', ',c'),
  );
  const unmapped = await load(`${SCOPE}target: Remark\nfields: { body: body }`, lines('body', 'd'));
  expect([...given.failures, ...unmapped.failures].map((failure) => failure.split(' ', 2).join(' '))).toEqual([
    '1 missing-reference',
    '3 missing-reference',
    '1 missing-reference',
  ]);
  expect(await db.lines('select body from remark order by id')).toEqual(['theirs', 'ours', 'b']);
});

test('one chain that ends in scope is enough, and a circle of references ends', async ({ db, load }) => {
  await db.run(`${PROJECTS} create table link (${ID}, code text unique, note text, task_id integer not null references task,
      project_id integer not null references project, first_id integer not null references link deferrable initially deferred);
    insert into link values (1, 'by task', null, 2, 1, 1), (2, 'by project', null, 1, 2, 1), (3, 'by neither', null, 1, 1, 1)`);
  const csv = lines('code,note', 'by task,x', 'by project,x', 'by neither,x');
  await load(`${SCOPE}target: Link\nonly: update\nfields: { code: code, note: note }`, csv);
  expect(await db.lines('select note from link order by id')).toEqual(['x', 'x', '∅']);
});

test("absent judges only the tenant's own records below the scope", async ({ db, load }) => {
  await db.run(PROJECTS);
  const migration = `${SCOPE}target: Remark\nfields: { task: task.code, body: body }\nabsent: { Remark: delete }`;
  await load(migration, lines('task,body', 'T2,new'), { allowAbsent: true });
  expect(await db.lines('select body from remark order by id')).toEqual(['theirs', 'new']);
});

test('the @ids that were stored while a table was shared still hold once it is scoped', async ({ db, load }) => {
  await db.run(PROJECTS);
  const migration = `${SCOPE}source: old\ntarget: Task\nfields: { id: "@id", code: code, project: project.name }\n`;
  await load(`${migration}shared: [Task]`, lines('id,code,project', 'x,T3,Ours'));
  const { records } = await load(migration, lines('id,code,project', 'x,T4,Ours'));
  expect(records).toEqual({ task: { created: 0, updated: 1 } });
});

test('a table that is only referred to stays shared, with a warning that either setting answers', async ({
  db,
  load,
}) => {
  await db.run(PROJECTS);
  const loadWithMore = (more: string) =>
    load(`${SCOPE}target: Alarm\nfields: { name: name, remark: remark_id }\n${more}`, lines('name,remark', 'a,1'));
  const owners = 'model: { Remark: { owners: [task] }, Task: { owners: [project] } }';
  const owned = await loadWithMore(owners);
  expect([owned.warnings, owned.rows.failed]).toEqual([[], 1]);
  const plain = await loadWithMore('');
  expect([idsOf(plain), plain.rows.saved]).toEqual([['referred-outside-scope'], 1]);
  expect(plain.warnings[0]).toContain(owners);
  expect(plain.warnings[0]).toContain('shared: [Remark]');
  expect((await loadWithMore('shared: [Remark]')).warnings).toEqual([]);
});

test('a table that one file of an export writes is scoped in the others too', async ({ db, dir, rowgraft }) => {
  await db.run(PROJECTS);
  const migration = dir.write(
    'export.yaml',
    `${SCOPE}files:
  remarks.csv: { target: Remark, fields: { task: task.code, body: body } }
  alarms.csv: { target: Alarm, fields: { name: name, remark: remark_id } }`,
  );
  dir.write('in/remarks.csv', lines('task,body', 'T2,new'));
  dir.write('in/alarms.csv', lines('name,remark', 'theirs,1', 'ours,2'));
  expect((await rowgraft.run(migration, `${dir.path}/in`)).warnings).toEqual([]);
  expect(await db.lines('select name from alarm')).toEqual(['ours']);
});

test.for([
  ['name: Login.name }', ['changed-outside-scope']],
  ['name: Login.name }\nshared: [Login]', []],
  ['name: Login.name }\nkeep: [Login]', []],
  ['name: ~ }\nquiet: [unmapped-columns]', []],
] as const)('a run on a table of no tenant, with %j, warns of %j', async ([more, ids], { db, load }) => {
  await db.run(PROJECTS);
  const migration = `${SCOPE}target: Member\nfields: { email: Login.email, ${more}`;
  expect(idsOf(await load(migration, lines('email,name', 'a@x,Ann')))).toEqual(ids);
});

test.for([
  ['scope: { account_id: 2 }\nshared: [Tsk]', /Did you mean "task"/i],
  ['scope: { Project.account_id: 2 }\nshared: [Project]', /listed under `shared`, so no scope can limit it/],
] as const)('%j is refused', async ([settings, message], { db, load }) => {
  await db.run(PROJECTS);
  await expect(load(`${settings}\ntarget: Task\nfields: { code: code }`, 'code\nT9\n')).rejects.toThrow(message);
});

test.for([
  ['task', lines('code,title,project name', 'T5,Five,Ours'), /scope: \{ account_id/],
  ['member', lines('login email,login name', 'a@x.org,Ann'), /shared: \[Login\]/],
  ['alarm', lines('name,remark', 'a,2'), /Remark:\n +owners: \[task\]/],
] as const)(
  'init proposes for %s what a run needs in order not to warn',
  async ([target, csv, expected], { db, dir, rowgraft }) => {
    await db.run(PROJECTS);
    const input = dir.write('in.csv', csv);
    const migration = `${dir.path}/m.yaml`;
    await command(['init', input, '--target', target, '--output', migration, '--database', db.url]);
    expect(readFileSync(migration, 'utf8')).toMatch(expected);
    expect(await rowgraft.run(migration, input, { params: { account: 2 } })).toMatchObject({
      warnings: [],
      rows: { saved: 1 },
    });
  },
);

test('a retry cannot leave the tenant by adding to shared', async ({ db, dir, load, rowgraft }) => {
  await db.run(PROJECTS);
  const { run } = await load(TASKS, lines('code,title,project', 'T1,ours,Ours'));
  const migration = dir.write('wider.yaml', `${TASKS}shared: [Task]`);
  await expect(rowgraft.retry(run, { migration })).rejects.toThrow(/cannot change the run's scope.*shared/);
});

test('the advice for a table with no key includes the key, without which each row would add a record', async ({
  db,
  load,
}) => {
  await db.run(`${PROJECTS} create table label (${ID}, project_id integer not null references project, name text);
    create index on label (project_id); alter table alarm add label_id integer references label`);
  const migration = `${SCOPE}target: Alarm\nfields: { name: name, label: label.name, project: label.project.name }\n`;
  const csv = lines('name,label,project', 'a,red,Ours', 'b,red,Ours');
  const [, advice] = /`(model: .*?)`/.exec((await load(migration, csv)).warnings.join())!;
  expect((await load(migration + advice, csv)).warnings).toEqual([]);
  expect(await db.lines('select name from label')).toEqual(['red']);
});

test('a table that is found only by a key which holds a scoped record draws no warning', async ({ db, load }) => {
  await db.run(
    `${PROJECTS} create table lane (${ID}, project_id integer not null references project, name text, unique (project_id, name))`,
  );
  const summary = await load(
    `${SCOPE}target: Project\nfields: { name: name, lane: lane.name }`,
    lines('name,lane', 'Ours,a'),
  );
  expect([summary.warnings, summary.rows.saved]).toEqual([[], 1]);
});
