import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { read } from '../support/reading.js';
import { inline, workbook } from '../support/workbook.js';
import { seeded } from '../support/seeds.js';

const HEADER = ['Order No', 'Né le', 'note'];
const WESTERN = ['a', 'Z', '7', ' ', ',', ';', '\t', '|', '"', "'", '\n', '\r\n', '\r', 'é', 'ß', '€', '\\', '<', '&'];
const SEED = seeded(20261220, 150);

const tableOf = (letters: string[]) =>
  fc
    .array(fc.array(fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 }), { minLength: 2, maxLength: 2 }), {
      maxLength: 8,
    })
    .map((rows) => rows.map((cells, at) => [`k${at}`, ...cells]));
const anyTable = tableOf([...WESTERN, '語', '😀']);
const chunkSize = fc.constantFrom(1, 2, 3, 7, 64, 65_536);
const lineEnds = (text: string) => text.match(/\r\n?|\n/g)?.length ?? 0;

const encoded = fc.oneof(
  fc.tuple(anyTable, fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'utf-32le'), fc.constant(true)),
  fc.tuple(anyTable, fc.constantFrom('utf-8', 'utf-16le'), fc.constant(false)),
  fc.tuple(tableOf(WESTERN), fc.constant('windows-1252'), fc.constant(false)),
);
const dialect = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  end: fc.constantFrom('\n', '\r\n', '\r'),
  titles: fc.constantFrom([], ['Orders of March', '']),
  quoteAll: fc.boolean(),
  lastEnd: fc.boolean(),
  gzip: fc.boolean(),
});

test('a delimited table reads back equal, with its lines, in any dialect, encoding and chunk size', async () => {
  const property = fc.asyncProperty(encoded, dialect, chunkSize, async ([table, encoding, addBOM], way, size) => {
    const cell = (text: string) =>
      way.quoteAll || text.includes(way.delimiter) || /["\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    const texts = [...way.titles, ...[HEADER, ...table].map((row) => row.map(cell).join(way.delimiter))];
    const bytes = iconv.encode(texts.join(way.end) + (way.lastEnd ? way.end : ''), encoding, { addBOM });
    const settings = encoding === 'windows-1252' ? { encoding } : {};
    const { rows } = await read(way.gzip ? gzipSync(bytes) : bytes, HEADER, settings, size);
    const lineOf = (at: number) => 1 + lineEnds(texts.slice(0, way.titles.length + 1 + at).join(way.end) + way.end);
    expect(rows).toEqual(table.map((cells, at) => ({ line: lineOf(at), cells })));
  });
  await fc.assert(property, SEED);
});

test('JSON and JSON Lines read back equal in any chunk size', async () => {
  const layout = fc.constantFrom<(rows: object[]) => string>(
    (rows) => JSON.stringify(rows),
    (rows) => JSON.stringify({ count: rows.length, data: { items: rows } }, null, 2),
    (rows) => rows.map((row) => `${JSON.stringify(row)}\r\n`).join(''),
  );
  const property = fc.asyncProperty(
    anyTable.filter(({ length }) => length > 0),
    layout,
    chunkSize,
    async (table, write, size) => {
      const objects = table.map((cells) => Object.fromEntries(HEADER.map((name, at) => [name, cells[at]])));
      expect((await read(write(objects), HEADER, {}, size)).cells).toEqual(table);
    },
  );
  await fc.assert(property, { ...SEED, numRuns: 60 });
});

test('a sheet reads back equal', async () => {
  const xml = (text: string) =>
    text.replace(/[<&]/g, (mark) => `&#${mark.codePointAt(0)};`).replaceAll('\r', '_x000D_');
  const property = fc.asyncProperty(anyTable, async (table) => {
    const file = await workbook({ Data: [HEADER, ...table].map((row) => row.map(xml).map(inline).join('')) });
    expect((await read(file, HEADER)).cells).toEqual(table.map((row) => row.map((cell) => (cell.trim() ? cell : ''))));
  });
  await fc.assert(property, { ...SEED, numRuns: 40 });
});
