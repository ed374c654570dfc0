import { buffer } from 'node:stream/consumers';
import * as XLSX from '@e965/xlsx';
import { expect } from 'vitest';
import { all, lines, test } from '../../support/loading.js';

const SCHEMA = 'create table site (code text primary key, zip text, opened date, size integer check (size > 0))';
const MIGRATION = 'target: Site\nfields: { code: code, zip: zip, opened: opened, size: size }';
const HEADER = 'code,zip,opened,size';
const LISTING = 'select * from site order by 1';
const csvOf = async (rowgraft, run: string) => (await all(rowgraft.failedCsv(run))).join('');

test("a spreadsheet's changes are not taken, unless the cell was to blame", async ({ db, load, rowgraft }) => {
  await db.run(SCHEMA);
  const { run } = await load(
    MIGRATION,
    lines(HEADER, '007,00501,2024-03-05,x', 'b,1,2024-03-05,2.50', '008,oops,00502,2024-03-05,1'),
  );
  const fixed = Buffer.from(
    lines(`${HEADER},_5,_row`, '7,90210,3/5/2024,3,,1', 'b,1,2024-03-05,2.5,,2', '8,502,3/5/2024,1,,3'),
  );
  const { warnings } = await rowgraft.retry(run, { fixed });
  expect(await db.lines(LISTING)).toEqual(['007|90210|2024-03-05|3', '008|00502|2024-03-05|1']);
  expect(warnings).toEqual([
    expect.stringMatching(/spreadsheet.* 5 cells, first in row 1, where code was "007" and the file has "7"/),
    expect.stringMatching(/^Taken, as they were to blame.* 1 cell, first in row 2/),
  ]);
  expect(await all(rowgraft.failedRows(run))).toMatchObject([{ values: { size: '2.5' } }]);
});

test('an older file does not take back newer edits, and a new one can', async ({ db, load, rowgraft }) => {
  await db.run(SCHEMA);
  const { run } = await load(MIGRATION, lines(HEADER, 'a,01,,x', 'b,old,,x', 'c,old,,x'));
  const older = await csvOf(rowgraft, run);
  await rowgraft.retry(run, { fixes: [1, 2, 3].map((row) => ({ row, values: { zip: 'newer' } })) });
  const newer = await csvOf(rowgraft, run);

  const edited = older.replace('a,01,,x', 'a,1,,1').replace('b,old,,x', 'b,mine,,2');
  const { warnings } = await rowgraft.retry(run, { fixed: Buffer.from(edited) });
  expect(warnings).toEqual([
    expect.stringMatching(/older than an edit.* 2 cells/),
    expect.stringMatching(/^Taken, though.* 1 cell, first in row 2/),
  ]);
  await rowgraft.retry(run, { fixed: Buffer.from(newer.replace('c,newer,,x', 'c,old,,3')) });
  expect(await db.lines(LISTING)).toEqual(['a|newer|∅|1', 'b|mine|∅|2', 'c|old|∅|3']);
});

test('a workbook has every cell as text with the wrong ones marked, and comes back as it went', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(SCHEMA);
  const zips = ['=1+1', "'=2", '00501', 'a\r\nb\u0001<&>"', '_x0041_', '😀', 'z'.repeat(40_000)];
  const { run } = await load(
    MIGRATION,
    lines(HEADER, ...zips.map((zip, at) => `${at},"${zip.replaceAll('"', '""')}",,0`)),
  );
  const fixed = await buffer(rowgraft.failedXlsx(run));

  const sheet = XLSX.read(fixed, { cellStyles: true, cellNF: true }).Sheets['input.csv']!;
  expect([sheet.B2, sheet.B4]).toMatchObject([
    { t: 's', v: '=1+1', z: '@' },
    { t: 's', v: '00501' },
  ]);
  expect([sheet.B2.f, sheet.B2.s.fgColor, sheet.D2.s.fgColor.rgb, sheet.E2.v]).toEqual([
    undefined,
    undefined,
    'FFC7CE',
    '1',
  ]);

  await db.run('alter table site drop constraint site_size_check');
  expect((await rowgraft.retry(run, { fixed })).warnings).toEqual([]);
  expect((await db.lines('select to_json(zip)::text from site order by code')).map((text) => JSON.parse(text))).toEqual(
    zips,
  );
});

test("an export's workbook has a sheet for each file, and all are read back", async ({ db, dir, rowgraft }) => {
  await db.run(`${SCHEMA}; create table pet (tag text primary key, age integer)`);
  dir.write('in/sites.csv', lines(HEADER, 'a,,,x'));
  dir.write('in/pets.csv', 'tag,age\nrex,old\n');
  const files = {
    'sites.csv': { target: 'Site', fields: { code: 'code', size: 'size' } },
    'pets.csv': { target: 'Pet', fields: { tag: 'tag', age: 'age' } },
  };
  const { run } = await rowgraft.run({ files }, `${dir.path}/in`);
  const book = XLSX.read(await buffer(rowgraft.failedXlsx(run)));
  expect(book.SheetNames).toEqual(['sites.csv', 'pets.csv']);

  book.Sheets['sites.csv']!.D2 = { t: 'n', v: 4 };
  book.Sheets['pets.csv']!.B2 = { t: 'n', v: 3 };
  XLSX.utils.book_append_sheet(book, XLSX.utils.aoa_to_sheet([['my notes']]), 'Notes');
  XLSX.utils.book_append_sheet(book, XLSX.utils.aoa_to_sheet([]), 'Empty');
  const { rows, warnings } = await rowgraft.retry(run, { fixed: XLSX.write(book, { type: 'buffer' }) });
  expect(rows).toMatchObject({ saved: 2, failed: 0 });
  expect(warnings.join()).toContain('"Notes" has no _row column');
  expect(await db.lines('select size, age from site, pet')).toEqual(['4|3']);
});

test('a dry run of a retry lists the cells and the outcome, and changes nothing', async ({ db, load, rowgraft }) => {
  await db.run(`${SCHEMA}; alter table site add id serial`);
  const { run } = await load(MIGRATION, lines(HEADER, 'a,,,1', 'b,,,2 m', 'c,,,0 m', 'd,,,x'));
  const state = async () => [
    await db.lines(LISTING),
    await db.lines('select last_value from site_id_seq'),
    await rowgraft.runs(),
    await csvOf(rowgraft, run),
  ];
  const before = await state();
  const replace = { field: 'size', from: ' m', to: '', part: true };

  expect(await rowgraft.retry(run, { replace, dryRun: true })).toMatchObject({
    run,
    dryRun: true,
    rows: { read: 4, saved: 2, failed: 2, pending: 0 },
    records: { site: { created: 1 } },
    causes: [{ code: 'constraint', row: 3 }],
    retry: {
      cells: [
        { row: 2, field: 'size', old: '2 m', new: '2' },
        { row: 3, new: '0' },
      ],
      rows: { saved: 1, failed: 1 },
    },
  });
  await expect(rowgraft.retry(run, { fixed: Buffer.from('a\n1\n'), dryRun: true })).rejects.toThrow(
    'has no _row column',
  );
  expect(await state()).toEqual(before);
  expect((await rowgraft.retry(run, { replace })).rows).toMatchObject({ saved: 2, failed: 2 });
});

test("a number typed over a sheet's number keeps its point, whatever the run's decimal mark", async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run('create table bag (kilos numeric, size integer)');
  const book = XLSX.utils.book_new(
    XLSX.utils.aoa_to_sheet([
      ['kilos', 'size'],
      [1.234, 'x'],
      [1.234, 'x'],
    ]),
  );
  const { run } = await load(
    'target: Bag\nfields: { kilos: kilos, size: size }\ninput: { decimal: "," }',
    XLSX.write(book, { type: 'buffer' }),
    { file: 'bags.xlsx' },
  );
  await rowgraft.retry(run, { fixed: Buffer.from(lines('kilos;size;_row', '1.235;1;1', '1,236;2;2')) });
  expect(await db.lines('select * from bag order by size')).toEqual(['1.235|1', '1.236|2']);
});

test('a dry run of a retry tells where the real one would differ', async ({ db, load, rowgraft }) => {
  await db.run(SCHEMA);
  const { run } = await load(MIGRATION, lines(HEADER, 'a,,,x', 'b,,,1'), { maxFailures: 0 });
  expect((await rowgraft.retry(run, { dryRun: true })).warnings).toEqual([
    expect.stringContaining('would stop on the way'),
    expect.stringContaining('1 pending row'),
  ]);
  await expect(rowgraft.retry(run, { fixes: [{ row: 1, values: { size: 2 as never } }] })).rejects.toThrow(
    'as a string',
  );
});

test("a cell that is moved in a malformed row is not taken for its neighbour's respelling", async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run(SCHEMA);
  const { run } = await load(MIGRATION, lines(HEADER, 'z,,,1', 'a,07,7,,1'));
  await rowgraft.retry(run, { fixed: Buffer.from(lines(`${HEADER},_5,_row`, 'a,7,,1,,2')) });
  expect(await db.lines(LISTING)).toEqual(['a|7|∅|1', 'z|∅|∅|1']);
});
