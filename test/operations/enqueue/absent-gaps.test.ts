import { expect } from 'vitest';
import { ID, test } from '../../support/loading.js';

const SCHEMA = `create table person (${ID}, email text unique, name text, boss_id integer references person);
  create table phone (${ID}, person_id integer not null references person on delete cascade, kind text, number text);
  create table sale (${ID}, person_id integer references person)`;
const PEOPLE = '{ target: Person, fields: { email: email } }';
const optional = (entry: string) => entry.replace('{', '{ optional: true,');
const SALES = '{ target: Sale, fields: { email: person.email } }';

test.for([
  ['another file of the type', PEOPLE, optional(PEOPLE), ['a', 'b']],
  ['the file that lists what this one refers to', SALES, optional(PEOPLE), ['a', 'b']],
  ['a file that only refers to the type', PEOPLE, optional(SALES), ['a']],
] as const)('an export that lacks %s', async ([, here, missing, left], { db, dir, rowgraft }) => {
  await db.run(`${SCHEMA}; insert into person (email) values ('a'), ('b')`);
  const migration = `files:\n  here.csv: ${here}\n  missing.csv: ${missing}\nabsent: { Person: delete }`;
  const { warnings } = await rowgraft.run(dir.write('m.yaml', migration), dir.write('here.csv', 'email\na\n'));
  expect(await db.lines('select email from person order by 1')).toEqual(left);
  expect(/lacks missing.csv/.test(warnings.join())).toBe(left.length === 2);
});

test.for([
  ['one of two labels', 'Phone', 'a: email, b: "Phone[home].number", c: "Phone[work].number"', true],
  ['the id', 'Person', 'a: name, c: Person.@id', true],
  ['the only key', 'Person', 'a: name, c: email', true],
  ['a reference', 'Person', 'a: email, c: boss.email', false],
] as const)('a file that lacks the optional column for %s', async ([, type, fields, isSkipped], { db, load }) => {
  await db.run(SCHEMA);
  const migration = `source: old\ntarget: Person\ncolumns: { c: { optional: true } }\nfields: { ${fields} }\nabsent: { ${type}: delete }`;
  await load(migration, 'a,b,c\nx,1,2\n');
  const { warnings, records } = await load(migration, 'a,b\nx,1\n');
  expect(/lacks an optional column/.test(warnings.join())).toBe(isSkipped);
  if (isSkipped) expect(Object.values(records).filter(({ absent }) => absent)).toEqual([]);
});

test('a scoped run may not make the records of a shared table absent', async ({ db, load }) => {
  await db.run(`create table tag (${ID}, name text unique); insert into tag (name) values ('theirs');
    create table post (${ID}, account_id integer not null, tag_id integer references tag)`);
  const migration = 'target: Post\nscope: { account_id: 2 }\nfields: { tag: Tag.name }\nabsent: { Tag: delete }';
  await expect(load(migration, 'tag\nours\n')).rejects.toThrow('tag is shared by every scope');
  expect(await db.lines('select name from tag')).toEqual(['theirs']);
});
