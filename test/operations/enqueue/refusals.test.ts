import { expect } from 'vitest';
import { lines, loadWith, shelf, test as base } from '../../support/loading.js';

const test = base.extend({ hasLedger: false });

const CSV = lines('isbn,author,copies', 'a,Ann,1');
const LEDGERS = "select nspname from pg_namespace where nspname like 'rowgraft%'";

test('mistakes are refused with their place, and nothing is written', async ({ db, dir, load, rowgraft }) => {
  await db.run(shelf.schema);
  const refusals: [string, string, RegExp][] = [
    ['target: Book\nfields: [', CSV, /migration.yaml:2: this is not valid YAML/],
    ['', CSV, /migration.yaml is empty/],
    [`${shelf.migration}\nfitlers: {}`, CSV, /migration.yaml:3.*"fitlers".*Did you mean "filters"/],
    ['target: Bok\nfields: { isbn: isbn }', CSV, /migration.yaml:1.*"Bok".*Did you mean "book"/],
    [
      'target: Book\nfields:\n  isbn: isbn\n  copies: Book.copys',
      CSV,
      /migration.yaml:4.*"copys".*Did you mean "copies"/,
    ],
    ['target: Book\nfields: { isbn: isbn, writer: author }', lines('isbn,writer'), /is a reference.*author\.name/],
    [shelf.migration, lines('isbn,autor,copies'), /no column "author".*"autor"/],
    [`${shelf.migration}\ndefaults: { Book.copies: many }`, CSV, /migration.yaml:3.*"many" is not a whole number/],
    [`${shelf.migration}\nfilters: { Book.isbn: { "/(/": x } }`, CSV, /not a usable regex/],
    [shelf.migration, '', /input.csv is empty/],
  ];
  for (const [migration, input, message] of refusals) await expect(load(migration, input)).rejects.toThrow(message);
  await expect(rowgraft.run(dir.write('m.yaml', shelf.migration), 'nowhere.csv')).rejects.toThrow(
    /nowhere.csv: there is no such file/,
  );
  expect(await db.lines(LEDGERS)).toEqual([]);
});

test('a schema file is run once, and taken back if the migration is refused', async ({ db, dir, load }) => {
  dir.write('schema.sql', `begin;\n${shelf.schema};\ncommit;`);
  await expect(load('target: Book\nschema: schema.sql\nfields: { isbn: title }', CSV)).rejects.toThrow(/title/);
  expect(await db.lines("select to_regclass('book')")).toEqual(['∅']);
  for (const _ of [1, 2]) await load(`${shelf.migration}\nschema: schema.sql`, CSV);
  expect(await db.lines(shelf.listing)).toEqual(['a|Ann|1']);
});

test('a user with no right to a table is refused', async ({ db, dir, open }) => {
  const role = new URL(db.url).pathname.slice(1);
  await db.run(`${shelf.schema}; create role ${role}; grant select on author, book to ${role}`);
  const url = new URL(db.url);
  url.searchParams.set('options', `-c role=${role}`);
  await expect(loadWith(await open({ database: url.href }), dir, shelf.migration, CSV)).rejects.toThrow(
    /permission denied for table book/,
  );
  expect(await db.lines(LEDGERS)).toEqual([]);
});
