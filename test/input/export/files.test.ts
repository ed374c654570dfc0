import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { all, failuresOf, ID, lines, test } from '../../support/loading.js';
import { inline, workbook, workbookParts, zipped } from '../../support/workbook.js';
import { seeded } from '../../support/seeds.js';

const SCHOOL = `create table room (${ID}, name text not null, head_id integer);
  create table tutor (${ID}, name text not null unique, age integer check (age > 0), room_id integer references room, mentor_id integer references tutor);
  alter table room add foreign key (head_id) references tutor`;
const TUTORS = '{ target: Tutor, fields: { name: name, age: age, room: room.@id } }';
const ROOMS = '{ target: Room, fields: { id: Room.@id, name: name } }';
const MIGRATION = `source: old\nfiles:\n  "tutors*.csv": ${TUTORS}\n  rooms.csv: ${ROOMS}`;
const LISTING = 'select t.name, age, r.name from tutor t left join room r on r.id = room_id order by 1';

test('a file that is cut into several gives the same tables, counts and failed rows as the whole', async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(SCHOOL);
  const name = fc.constantFrom('a', 'b', 'c', 'd');
  const row = fc
    .tuple(name, fc.constantFrom('', '0', '30', '40'), fc.oneof(fc.constant(''), name))
    .map((cells) => cells.join());
  const one = '{ target: Tutor, lookup: Tutor.mentor, fields: { name: name, age: age, mentor: mentor.name } }';
  let count = 0;
  const outcome = async (migration: string, files: string[][], batchSize: number) => {
    await db.run('truncate tutor, room');
    const folder = `export${count++}`;
    files.forEach((rows, at) => dir.write(`${folder}/part${at + 8}.csv`, lines('name,age,mentor', ...rows)));
    const { run, rows, records } = await rowgraft.run(
      dir.write('m.yaml', migration),
      join(dir.path, folder, migration === one ? 'part8.csv' : ''),
      { batchSize },
    );
    const tables = await db.lines(
      'select t.name, t.age, m.name from tutor t left join tutor m on m.id = t.mentor_id order by 1',
    );
    return { rows, records, tables, failures: await failuresOf(rowgraft, run) };
  };
  const property = fc.asyncProperty(
    fc.array(fc.array(row, { maxLength: 4 }), { minLength: 3, maxLength: 4 }),
    fc.constantFrom(2, 100),
    async (files, batchSize) => {
      expect(await outcome(`files: { "part*": ${one} }`, files, batchSize)).toEqual(
        await outcome(one, [files.flat()], 100),
      );
    },
  );
  await fc.assert(property, seeded(20261221, 8));
});

test("a zip's failed rows are listed by file, exported together, fixed and traced", async ({ db, dir, rowgraft }) => {
  await db.run(SCHOOL);
  const zip = await zipped({
    'x/Tutors.CSV': lines('name,age,room', 'Ann,0,r1', 'Bo,30,r2'),
    './x/rooms.csv': lines('id,Name', 'r1,Red', 'r2,'),
    'x/readme.txt': '',
    '__MACOSX/x/._rooms.csv': '',
  });
  const { run, files, warnings } = await rowgraft.run(dir.write('m.yaml', MIGRATION), zip);
  expect(files).toEqual([
    { name: 'x/rooms.csv', target: 'room', firstRow: 1, read: 2, failed: 1 },
    { name: 'x/Tutors.CSV', target: 'tutor', firstRow: 3, read: 2, failed: 2 },
  ]);
  expect(warnings).toEqual([expect.stringMatching(/not loaded: "x\/readme.txt".$/)]);
  expect(await all(rowgraft.failedRows(run, { file: 'tutors.csv' }))).toMatchObject([
    { row: 3, line: 2, file: 'x/Tutors.CSV', values: { name: 'Ann' } },
    { row: 4 },
  ]);

  const csv = (await all(rowgraft.failedCsv(run))).join('');
  expect(csv).toMatch(/^id,Name,name,age,room,_file,_row,_error\r\nr2,,,,,x\/rooms.csv,2,/);
  const fixed = Buffer.from(csv.replace('r2,,', 'r2,Blue,').replace('Ann,0', 'Ann,50'));
  expect((await rowgraft.retry(run, { fixed })).rows).toMatchObject({ saved: 4, failed: 0 });
  expect(await db.lines(LISTING)).toEqual(['Ann|50|Red', 'Bo|30|Blue']);
  expect(await rowgraft.trace('Tutor', 'Bo')).toMatchObject([{ row: 4, file: 'x/Tutors.CSV' }]);
});

test('sheets that refer to each other are saved together, with shims from the export and from a file', async ({
  db,
  dir,
  rowgraft,
}) => {
  await db.run(SCHOOL);
  dir.write(
    'shared.mjs',
    'export default { Room: { migrate(self) { self.name += "!" } }, Tutor: { migrate(self) { self.age = 1 } } }',
  );
  dir.write('own/own.mjs', 'export default { Tutor: { migrate(self, { params }) { self.age = params.age } } }');
  dir.write(
    'own/tutors.yaml',
    'target: Tutor\nparams: { age: ~ }\nshims: own.mjs\nmodel: { Tutor: { key: name } }\nfields: { id: Tutor.@id, name: name, room: room.@id }',
  );
  const migration = `source: old\nshims: shared.mjs\nfiles:\n  tutors.csv: own/tutors.yaml
  rooms: { target: Room, fields: { id: Room.@id, name: name, head: head.@id } }\n  notes: { optional: true, target: Room, fields: { name: name } }`;
  const sheet = (...rows: string[]) => rows.map((row) => row.split(',').map(inline).join(''));
  const book = await workbook({ Rooms: sheet('id,Title,head', '1,Red,1'), Tutors: sheet('id,name,room', '1,Ann,1') });
  const options = { params: { age: 7 }, columns: { 'rooms:name': 'Title' } };
  expect((await rowgraft.run(dir.write('m.yaml', migration), book, options)).rows).toMatchObject({
    saved: 2,
    failed: 0,
  });
  expect(await db.lines(LISTING.replace('order', 'where r.head_id = t.id order'))).toEqual(['Ann|7|Red!']);
});

test.for([
  [{ 'tutors.csv': 'name,age,room' }, /nothing named "rooms.csv"/],
  [{ 'tutors.csv': 'name,years,room', 'rooms.csv': 'id' }, /tutors.csv: .*"age"[^]*rooms.csv: .*"name"/],
  [
    { 'tutors.csv': 'name,age,room', 'rooms.csv': 'id,name', 'old/rooms.csv': 'id,name' },
    /both "old\/rooms.csv" and "rooms.csv"/,
  ],
  [{ 'tutors.csv': 'name,age,room', 'rooms.csv': 'id,name\n'.padEnd(70_000_000, '\n') }, /input.limits.expansion/],
] as const)(
  '%# an export is refused whole, before anything is written',
  async ([parts, message], { db, dir, rowgraft }) => {
    await db.run(SCHOOL);
    await expect(rowgraft.run(dir.write('m.yaml', MIGRATION), await zipped(parts))).rejects.toThrow(message);
    expect(await rowgraft.runs()).toEqual([]);
  },
);

test('an entry whose name leads out of the archive, or whose bytes are damaged, is refused', async ({
  dir,
  rowgraft,
}) => {
  const zip = (await zipped({ 'aa/rooms.csv': 'id,name', 'aa/tutors.csv': 'name,age,room' })).toString('latin1');
  for (const bad of [zip.replaceAll('aa/', '../'), `${zip.slice(0, 45)}?${zip.slice(46)}`])
    await expect(rowgraft.run(dir.write('m.yaml', MIGRATION), Buffer.from(bad, 'latin1'))).rejects.toThrow(
      /damaged or cut-off zip archive/,
    );
});

test('a hidden sheet that a pattern picks is named in a warning', async ({ db, dir, rowgraft }) => {
  await db.run(SCHOOL);
  const rows = [inline('id') + inline('name'), inline('1') + inline('Red')];
  const parts = workbookParts({ Rooms: rows, 'Rooms old': rows });
  parts['xl/workbook.xml'] = parts['xl/workbook.xml']!.replace('"Rooms old"', '$& state="hidden"');
  const migration = dir.write('m.yaml', `source: old\nfiles:\n  "rooms*": ${ROOMS}`);
  const { warnings } = await rowgraft.run(migration, await zipped(parts));
  expect(warnings).toEqual([expect.stringMatching(/hidden.*"Rooms old"/)]);
});
