import { expect } from 'vitest';
import { failuresOf, ID, lines, test } from '../../support/loading.js';
import { sheetJs } from '../../support/other-formats.js';

const PAIR = 'target: Thing\nfields: { k: k, v: v }';
const pair = (key: string, value: string) => `create table thing (k ${key} primary key, v ${value})`;
const ALL = 'select k, v from thing order by k';

test('a rounded number fails in a key, a lookup or a template, and elsewhere draws a warning', async ({ db, load }) => {
  await db.run(
    `create table maker (${ID}, code numeric unique); create table thing (k text primary key, v text, maker_id integer references maker)`,
  );
  const migration = 'target: Thing\ncolumns: { key: "x-{k}" }\nfields: { key: k, v: v, m: maker.code }';
  const rows = [
    ['k', 'v', 'm'],
    ['4.00638E+12', 'a', 1],
    ['b', 'b', 1234567890123456],
    ['c', 'c', 1e15],
    ['1E5', 1234567890123456, 999999999999999],
  ];
  const { failures, warnings } = await load(migration, sheetJs('xlsx', { Data: rows }));
  expect(failures).toEqual([1, 2, 3].map((row) => expect.stringMatching(`^${row} invalid-value .*lost digits`)));
  expect(warnings).toEqual([expect.stringMatching(/"v".*line 5 may have lost digits/)]);
  expect(await db.lines('select k, code from thing join maker on maker.id = maker_id')).toEqual([
    'x-1E5|999999999999999',
  ]);
});

test('a column drops its one currency, and of several fails those rows, also on a retry of one', async ({
  db,
  load,
  rowgraft,
}) => {
  await db.run('create table thing (k integer primary key, a numeric, b numeric, c integer, d numeric)');
  const file = lines(
    'k,a,b,c,d',
    '1,"($1,234.50)","1.250,00 kr",EUR 5,',
    '2,-$3,"2,5kr",(7),',
    '3,,,,$1',
    '4,,,,1 €',
    '5,,,ABC 5,',
  );
  const { failures, run } = await load('target: Thing\nfields: { k: k, a: a, b: b, c: c, d: d }', file);
  expect(await db.lines('select * from thing order by k')).toEqual(['1|-1234.50|1250.00|5|∅', '2|-3|2.5|-7|∅']);
  expect(failures).toEqual([
    expect.stringContaining('several currencies'),
    expect.stringContaining('several currencies'),
    expect.stringContaining('"ABC 5"'),
  ]);
  expect((await rowgraft.retry(run, { rows: [3], input: { trim: true } })).rows.failed).toBe(3);
});

test('percentages and Unix time wait for their settings, which a retry can give', async ({ db, load, rowgraft }) => {
  await db.run('create table thing (k integer primary key, v numeric, at timestamptz)');
  const file = lines('k;v;at', '1;2,5 %;', '2;;1709632800.5', '3;;20240305');
  const { run, failures } = await load('target: Thing\nfields: { k: k, v: v, at: at }', file);
  expect(failures).toEqual([expect.stringContaining('input.percent'), expect.stringContaining('input.epoch')]);
  await rowgraft.retry(run, { input: { percent: 'fraction', epoch: 's' } });
  expect(await failuresOf(rowgraft, run)).toEqual([]);
  expect(await db.lines('select * from thing order by k')).toEqual([
    '1|0.025|∅',
    '2|∅|2024-03-05 10:00:00.5+00',
    '3|∅|2024-03-05 00:00:00+00',
  ]);
  await expect(rowgraft.retry(run, { input: { percnt: 'x' } as never })).rejects.toThrow(/--input percnt.*"percent"/);
});

test("with percent: number, a sheet's percentages and those in text agree", async ({ db, load }) => {
  await db.run(pair('text', 'numeric'));
  await load(
    PAIR,
    sheetJs('xlsx', {
      Data: [
        ['k', 'v'],
        ['a', { t: 'n', v: 0.155, z: '0.0%' }],
        ['b', '20%'],
      ],
    }),
    { input: { percent: 'number' } },
  );
  expect(await db.lines(ALL)).toEqual(['a|15.5', 'b|20']);
});

test('text formulas and invisible ends go, and keys that look alike are told or joined', async ({ db, load }) => {
  await db.run(pair('text', 'text'));
  const file = lines(
    'k,v',
    '\u200b007\ufeff,a',
    '="007",b',
    'Le Mans,c',
    'Le\u00a0Mans,d',
    'e\u0301,e',
    '\u00e9,C:\\\\temp',
  );
  expect((await load(PAIR, file, { dryRun: true })).warnings).toEqual([
    expect.stringMatching(/"Le Mans".*lines 4 and 5.*input\.normalize/),
    expect.stringMatching(/line 7.*input\.escape/),
  ]);
  await load(PAIR, file, { input: { normalize: true, escape: 'backslash' } });
  expect(await db.lines(ALL)).toEqual(['007|b', 'Le Mans|d', '\u00e9|C:\\temp']);
});

test('totals are told wherever they stand, labelled or not, and skipped though they are short', async ({
  db,
  load,
}) => {
  await db.run(`create table thing (${ID}, k text, v integer)`);
  const file = lines(
    'k,v',
    'a,1',
    'b,2',
    'North total,3',
    'Total Recall,1990',
    'c,10',
    ',2000',
    ',7',
    'Total,2010',
    'The end',
  );
  const { warnings } = await load(PAIR, file, { dryRun: true });
  expect(warnings).toContainEqual(
    expect.stringMatching(/lines 4 \("North total"\), 7, 9 \("Total"\) look like totals.*input\.skip/),
  );
  const skipped = await load(`${PAIR}\ninput: { skip: { k: [/total$/i, "", The end] } }`, file);
  expect(skipped.rows).toMatchObject({ saved: 4, skipped: 5, failed: 0 });
  expect(skipped.warnings.join()).not.toContain('totals');
  await expect(load(PAIR, file, { input: { skip: { kk: 'x' } } })).rejects.toThrow(/input\.skip.*"kk"/);
});

test('ditto cells are filled before a range of rows is cut, and never from beyond a broken row', async ({
  db,
  load,
}) => {
  await db.run(pair('text', 'text'));
  const file = lines('Group,k', 'one,a', ',b', 'two,c,surplus', ',d', 'three,e', ',f');
  const { failures } = await load(`${PAIR}\ninput: { fill: [v] }`, file, {
    columns: { v: 'Group' },
    rows: { from: 2 },
    batchSize: 1,
  });
  expect(await db.lines(ALL)).toEqual(['b|one', 'e|three', 'f|three']);
  expect(failures[1]).toMatch(/^4 malformed.*above/);
});

test('a refusal names two rows of headings, equal headings, and a guessed encoding', async ({ db, load }) => {
  await db.run(pair('text', 'text'));
  const twoRows = lines('Site,Contact,,', ',Phone,Email,Email', 'North,555,a@x,b@x');
  const migration = (column: string) => `target: Thing\nfields: { Site: k, "${column}": v }`;
  await expect(load(migration('Contact Phone'), twoRows)).rejects.toThrow('set input.header to "1:2"');
  await expect(load(migration('Contact Email'), twoRows, { input: { header: '1:2' } })).rejects.toThrow(
    '"Contact Email#2"',
  );
  await load(migration('contact email#2'), twoRows, { input: { header: '1:2' } });
  expect(await db.lines(ALL)).toEqual(['North|b@x']);
  await expect(load(PAIR, Buffer.from('k,w\né,1', 'latin1'))).rejects.toThrow(/no column "v"[^]*windows-1252/);
});

test('a dotted key and a nested one are one path, and fail the row where they disagree', async ({ db, load }) => {
  await db.run(pair('integer', 'text'));
  const rows = [
    { k: 1, 'a.b.c': 'x' },
    { k: 2, a: { b: { c: 'y' } } },
    { k: 3, 'a.b.c': 'x', a: { 'b.c': 'y' } },
    { k: 4, a: { 'b.c': 'x', b: { c: 'y' } } },
  ];
  const { failures } = await load('target: Thing\nfields: { k: k, a.b.c: v }', JSON.stringify(rows));
  expect(await db.lines(ALL)).toEqual(['1|x', '2|y']);
  expect(failures).toEqual([expect.stringMatching(/^3 .*two values/), expect.stringMatching(/^4 .*two values/)]);
});

test('totals are told by a label with ornaments, or with other words in its row', async ({ db, load }) => {
  await db.run(pair('text', 'text'));
  const file = lines(
    'k,v,n',
    'a,x,1',
    'b,y,2',
    'Total for North,2 items,3',
    'Total Recall,film,1990',
    '** Total **,,1993',
    'Итого,,1993',
  );
  expect((await load(PAIR, file)).warnings).toContainEqual(
    expect.stringMatching(/lines 4 \("Total for North"\), 6 .*, 7 \("Итого"\) look/),
  );
});

test('marks of writing direction are invisible too', async ({ db, load }) => {
  await db.run(pair('text', 'integer'));
  const { warnings } = await load(PAIR, lines('k,v', 'ab,1', '\u202aab\u202c,\u202d2\u202c', 'a\u2069b,3'));
  expect(await db.lines('select k, v from thing order by v')).toEqual(['ab|2', 'a\u2069b|3']);
  expect(warnings).toContainEqual(expect.stringContaining('look alike'));
});
