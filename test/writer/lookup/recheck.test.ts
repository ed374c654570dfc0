import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { closedGate } from '../../support/disturbance.js';
import { configure } from '../../support/hosting.js';
import { ID, lines, test } from '../../support/loading.js';

const SCHEMA = `create table team (${ID}, name text unique, motto text, account_id integer default 1);
  create table person (${ID}, email text unique, name text, country text, extra jsonb, visits integer, team_id integer);
  create table phone (${ID}, person_id integer not null references person on delete cascade);
  insert into team (name, motto) values ('Red', 'Go');
  insert into person (email, name, extra) values ('a', 'Ann', '{}')`;
const LISTING =
  'select email, p.name, country, extra, t.name, motto from person p left join team t on t.id = team_id order by 1';
const NAME = 'fields: { email: email, name: name }';
const TEAM = 'model: { Person: { references: { team: Team } } }';

test.for([
  [
    'sets what a default would fill',
    `${NAME}\ndefaults: { country: NL }`,
    "update person set country = 'DE'",
    ['a|New|DE|{}|∅|∅'],
  ],
  ['changes the key', NAME, "update person set email = 'c'", ['a|New|∅|∅|∅|∅', 'c|Ann|∅|{}|∅|∅']],
  ['deletes the record', NAME, 'delete from person', ['a|New|∅|∅|∅|∅']],
  [
    'sets another JSON key',
    'fields: { email: email, name: extra.name }',
    `update person set extra = '{"k": 1}'`,
    ['a|Ann|∅|{"k": 1, "name": "New"}|∅|∅'],
  ],
  [
    'changes a record that was right, with one that was not',
    `${TEAM}\nfields: { email: email, name: name, team: Team.name, motto: Team.motto }`,
    "update team set motto = 'Stop'; update person set visits = 1",
    ['a|New|∅|{}|Red|Go'],
  ],
  [
    'deletes what has no foreign key to it',
    `${TEAM}\nfields: { email: email, team: team.name }`,
    'delete from team',
    ['a|Ann|∅|{}|Red|∅'],
  ],
] as const)('a row is saved after a transaction that %s', async ([, migration, meanwhile, expected], { db, load }) => {
  await db.run(SCHEMA);
  const gate = await closedGate(db, meanwhile);
  const loading = load(`target: Person\n${migration}`, lines('email,name,team,motto', 'a,New,Red,Go'));
  await gate.reached();
  await gate.open();
  expect((await loading).failures).toEqual([]);
  expect(await db.lines(LISTING)).toEqual(expected);
});

test('a cached record whose key has changed is not linked to', async ({ db, load }) => {
  await db.run(`${SCHEMA}; create function rename() returns trigger language plpgsql as $$ begin
      if new.email = 'b' then update team set name = 'Blue'; end if; return new; end $$;
    create trigger rename after insert on person for each row execute function rename()`);
  await load(
    `target: Person\n${TEAM}\nfields: { email: email, team: team.name }`,
    lines('email,team', 'b,Red', 'c,Red'),
    { batchSize: 1 },
  );
  expect(await db.lines('select email, t.name from person join team t on t.id = team_id order by 1')).toEqual([
    'b|Blue',
    'c|Red',
  ]);
});

test.for([
  [
    'a record that leaves the scope',
    'Team',
    'scope: { account_id: 1 }\nfields: { k: name }',
    'update team set account_id = 2',
    'team',
  ],
  ['a dependent that gets another owner', 'Person', 'fields: { k: email }', 'update phone set person_id = 2', 'phone'],
] as const)('absent spares %s meanwhile', async ([, type, migration, meanwhile, table], { db, load }) => {
  await db.run(`${SCHEMA}; insert into person (email) values ('b'); insert into phone (person_id) values (1)`);
  const gate = await closedGate(db, meanwhile);
  const loading = load(`target: ${type}\n${migration}\nabsent: { ${type}: delete }`, 'k\nb\n');
  await gate.reached();
  await gate.open();
  await loading;
  expect(await db.lines(`select count(*) from ${table} where id = 1`)).toEqual(['1']);
});

test.for([
  ['suppress_redundant_updates_trigger()', '', 0],
  ['own()', 'if new is not distinct from old then return null; end if; return new;', 0],
  ['own()', 'if row(new.*) is distinct from row(old.*) then return new; end if; return null;', 0],
  ['own()', "if new.email = 'a' then return null; end if; return new;", 1],
] as const)('an update that %s %s skips fails %i rows', async ([call, body, failed], { db, load, rowgraft }) => {
  await db.run(`${SCHEMA}; insert into person (email, name) values ('b', 'Bo');
    create function tidy() returns trigger language plpgsql as $$ begin new.name := initcap(new.name); return new; end $$;
    create function own() returns trigger language plpgsql as $$ begin ${body} end $$;
    create trigger a before update on person for each row execute function tidy();
    create trigger z before update on person for each row execute function ${call}`);
  const { run, rows, records } = await load(`target: Person\n${NAME}`, lines('email,name', 'a,ANN', 'b,BEA'));
  expect([rows.failed, records]).toEqual([failed, { person: { created: 0, updated: 1 } }]);
  expect((await rowgraft.undo(run)).left).toEqual([]);
  expect(await db.lines('select name from person order by email')).toEqual(['Ann', 'Bo']);
});

test('the store does not write back what it fetched', async ({ db, rowgraft }) => {
  await db.run(SCHEMA);
  const model = await rowgraft.readModel();
  const store = rowgraft.store(model);
  const ann = (await store.find(model.make('person', { email: 'a' })))!;
  await db.run("update person set country = 'DE', name = 'Annie'");
  await store.save(Object.assign(ann, { visits: 1 }));
  expect(await db.lines('select name, country, visits from person')).toEqual(['Annie|DE|1']);
  await store.transaction(async (transaction) => {
    for (const name of ['Other', 'Ann']) await transaction.save(Object.assign(ann, { name }));
  });
  expect(await db.lines('select name from person')).toEqual(['Ann']);
});

test("the store reads floats whole in the caller's transaction, and leaves its settings", async ({ db, rowgraft }) => {
  await db.run("create table spot (name text primary key, size float4); insert into spot values ('A', 16777216)");
  await configure(db, 'extra_float_digits = 0');
  const client = new pg.Client(db.url).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  const model = await rowgraft.readModel();
  await client.query('begin');
  await rowgraft
    .store(model)
    .join(client)
    .save(model.make('spot', { name: 'A', size: 16777200 }));
  const { rows } = await client.query(
    "select size = 16777200 as saved, current_setting('extra_float_digits') as digits from spot",
  );
  expect(rows).toEqual([{ saved: true, digits: '0' }]);
});
