import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { read } from '../support/reading.js';
import { inline, workbook, zipped } from '../support/workbook.js';

describe('delimited text', () => {
  test.each([
    ['windows-1252', 'Zoë paid 5 € for a café'],
    ['windows-1251', 'Съешь же ещё этих мягких французских булок, да выпей чаю'],
    ['Shift_JIS', '東京都渋谷区の会社に注文を送りました。ありがとうございます'],
  ])('%s is detected and named', async (encoding, text) => {
    const { cells, warnings } = await read(iconv.encode(`a;b\n1;${text}\n`, encoding), ['a', 'b']);
    expect(cells).toEqual([['1', text]]);
    expect(warnings.join()).toContain(encoding);
  });

  test.each([
    ['a declared separator', 'sep=:\na:b\n1,5:2\n', {}, [['1,5', '2']]],
    ['a loose header below titles', 'Report, March\n\n A ,B\n1,2,,\n,,\n', {}, [['1', '2']]],
    [
      'no header',
      '1;2,5\n3;4,5\n',
      { header: false },
      [
        ['1', '2,5'],
        ['3', '4,5'],
      ],
    ],
    ['a range of lines', 'a,b\n1,2\n3,4\nTotal\n', { lines: '3:3' }, [['3', '4']]],
    ['short rows, if asked', 'a,b\n1\n', { ragged: 'pad' }, [['1', '']]],
    ['no quoting, if asked', 'a\tb\n"1\t2"\n', { quote: false }, [['"1', '2"']]],
  ] as const)('%s', async (_, text, settings, cells) => {
    expect((await read(text, ['a', 'b'], settings)).rows).toEqual(
      cells.map((row) => ({ line: expect.any(Number), cells: row })),
    );
  });

  test('a separator at the end of the header hides no shifted row', async () => {
    const { rows } = await read('a,b,\nx,y,\nSmith, John,y\n', ['a', 'b']);
    expect(rows.map(({ fault }) => fault !== undefined)).toEqual([false, true]);
  });

  test('one column of decimal commas is one column', async () => {
    expect((await read('a\n1,5\n', ['a'], { decimal: ',' })).cells).toEqual([['1,5']]);
  });

  test('rows that cannot be read fail alone', async () => {
    const bytes = Buffer.from('a,b\n1\n1,2,3\na,b\n1,\xff\n"x\ny",2\n', 'latin1');
    const { rows } = await read(bytes, ['a'], { encoding: 'utf-8' });
    expect(rows.map(({ line, fault }) => `${line} ${fault?.slice(8, 25)}`)).toEqual([
      '2 has 1 cell and th',
      '3 has 3 cells and t',
      '4 repeats the heade',
      '5 has bytes that ar',
      '6 undefined',
    ]);
  });
});

describe('JSON', () => {
  test('numbers keep their digits, and rows their lines', async () => {
    const { rows } = await read(
      '{"meta": {},\n "rows": [\n  {"a": 12345678901234567890.10},\n\n  {\n "a": [1.0, {}]}]}',
      ['a'],
    );
    expect(rows).toEqual([
      { line: 3, cells: ['12345678901234567890.10'] },
      { line: 5, cells: ['[1.0,{}]'] },
    ]);
  });

  test('a key is one column however it is spelt, and endless keys do not widen the rows', async () => {
    const text = Array.from({ length: 1500 }, (_, at) => `{"k${at}": 1, "${at % 2 ? 'a' : 'A'}": ${at}}\n`).join('');
    const { header, cells } = await read(text, ['a']);
    expect(header).toHaveLength(1001);
    expect(cells.at(-1)!.filter(Boolean)).toEqual(['1499', '{"k1499":1}']);
  });

  test('the text of a broken line is in no column', async () => {
    expect((await read('{"a": 1}\n{"a": \n', ['a'])).cells).toEqual([['1'], ['', '{"a":']]);
  });

  test('a broken line of JSON Lines fails alone', async () => {
    const { rows } = await read('{"a": 1}\n{"a": \n\n{"a": 2, "a": 3}\n{"a": 4}', ['a']);
    expect(rows.map(({ line, fault }) => [line, fault?.slice(0, 18)])).toEqual([
      [1, undefined],
      [2, 'the line is not va'],
      [4, 'a key stands twice'],
      [5, undefined],
    ]);
  });
});

describe('xlsx', () => {
  const cellsOf = async (xml: string, options = {}) =>
    (await read(await workbook({ Data: [inline('a'), xml] }, options), ['a'])).cells;

  test.each([
    ['<c><v>0.30000000000000004</v></c>', '0.3'],
    ['<c s="1"><v>45356</v></c>', '2024-03-05'],
    ['<c s="2"><v>45356.604166666664</v></c>', '2024-03-05 14:30:00'],
    ['<c s="3"><v>501</v></c>', '00501'],
    ['<c s="4"><v>0.5</v></c>', '12:00:00'],
    ['<c t="d"><v>2024-03-05T10:00:00Z</v></c>', '2024-03-05T10:00:00Z'],
    ['<c t="d"><v>2024-03-05T23:59:59.99999999</v></c>', '2024-03-06'],
    ['<c t="d"><v>2024-03-05T10:00:00.1234567Z</v></c>', '2024-03-05T10:00:00.123457Z'],
    ['<c t="inlineStr"><is><r><t>_x00</t></r><r><t>41_</t></r></is></c>', '_x0041_'],
    ['<c t="s"><v>1</v></c>', '_x0041_'],
    ['<c t="b"><v>0</v></c>', 'false'],
    ['<c t="str"><f>B1</f><v>a_x000D_b</v></c>', 'a\rb'],
    ['<c t="s"><v>0</v></c>', '東京'],
  ])('%s is %s', async (xml, text) => {
    expect(
      await cellsOf(xml, {
        strings: ['<r><t>東</t></r><r><t>京</t></r><rPh><t>トウ</t></rPh>', '<r><t>_x00</t></r><r><t>41_</t></r>'],
      }),
    ).toEqual([[text]]);
  });

  test('days may count from 1904', async () => {
    expect(await cellsOf('<c s="1"><v>43894</v></c>', { from1904: true })).toEqual([['2024-03-05']]);
  });

  test('the sheet is the one with the mapped columns, or the one named', async () => {
    const file = await workbook({
      Notes: [inline('hello')],
      One: [inline('a'), inline('1')],
      Two: [inline('a'), inline('2')],
    });
    expect(await read(file, ['a'])).toMatchObject({
      sheet: 'One',
      cells: [['1']],
      warnings: [expect.stringContaining('"Two"')],
    });
    expect((await read(file, ['a'], { sheet: 'two' })).cells).toEqual([['2']]);
  });
});

test.each([
  [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /damaged or cut-off workbook/],
  ['%PDF-1.7', /a PDF/],
  ['<!DOCTYPE html><p>Please log in', /an HTML page with no table/],
  [zipped({ 'a.csv': 'a\n1', 'b.csv': 'a\n2' }), /several files.*`files`/],
  [gzipSync('a\n1\n'.repeat(99)).subarray(0, 25), /cut-off gzip file/],
  [Buffer.concat([Buffer.from('a\né\n'), Buffer.from('é\n', 'latin1')]), /file:3: this line is not UTF-8/],
  ['{"x": [{"a": 1}], "y": [{"a": 2}]}', /several arrays.*input\.path/],
  ['[{"a": 1},\n{"a" 2}]', /file:2: this is not valid JSON/],
  ['[{"aa": 1}]', /Did you mean "aa"/],
])('%# a file that is no clear table is refused as what it is', async (content, message) => {
  await expect(read(await content, ['a'])).rejects.toThrow(message);
});

test.each([
  ['cellSize', `a\n${'x'.repeat(51)}\n`],
  ['cellSize', `[{"a": "${'x'.repeat(51)}"}]`],
  ['cellSize', workbook({ Data: [inline('a'), inline('x'.repeat(51))] })],
  ['rowSize', `a\n"never closed\n${'x\n'.repeat(30)}`],
  ['columns', `a${',b'.repeat(50)}\n`],
  ['rowValues', `[{"a": [${'1,'.repeat(50)}1]}]`],
  ['nesting', `[{"a": ${'['.repeat(50)}`],
  ['expansion', gzipSync(Buffer.alloc(70 << 20, 'a\n'), { level: 1 })],
])('%# the limit %s is named', async (limit, content) => {
  await expect(read(await content, ['a'], { limits: { [limit]: 50 } })).rejects.toThrow(`input.limits.${limit}`);
});
