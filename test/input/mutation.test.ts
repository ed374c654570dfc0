import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RowgraftError } from '../../dist/src/errors.js';
import type { ColumnSpec } from '../../src/model/spec.js';
import { canonicalText } from '../../src/model/values/canonical.js';
import { InvalidValue } from '../../src/model/values/invalid-value.js';
import { readValue } from '../../src/model/values/notation.js';
import { Zone } from '../../src/model/values/zones.js';
import { read } from '../support/reading.js';
import { parquet, sheetJs } from '../support/other-formats.js';
import { inline, workbookParts, zipped } from '../support/workbook.js';
import { seeded } from '../support/seeds.js';

const PIECES = [
  '',
  '"',
  '<',
  '>',
  '[',
  '{',
  '}',
  ',',
  '.',
  '-',
  ':',
  '\n',
  '\0',
  '\xff',
  '0',
  '9',
  '99999999999',
  'e999',
  'E-9',
  'ZZZ',
  ' ',
];
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), fc.constantFrom(...PIECES)), { minLength: 1, maxLength: 3 });
type Edits = [at: number, cut: number, piece: string][];

function mutated(text: string, changes: Edits) {
  return changes.reduce((now, [place, cut, piece]) => {
    const at = place % (now.length + 1);
    return now.slice(0, at) + piece + now.slice(at + cut);
  }, text);
}

/** Reads mutants, of which some must give rows and the others a clear error. */
async function survives(mutant: (changes: Edits, pick: number) => Buffer | Promise<Buffer>, numRuns: number) {
  const outcomes = new Set<string>();
  const property = fc.asyncProperty(edits, fc.nat(), async (changes, pick) => {
    const outcome = await read(await mutant(changes, pick), ['Sale']).then(
      () => 'rows',
      (error: unknown) => (error instanceof RowgraftError ? 'refused' : Promise.reject(error)),
    );
    outcomes.add(outcome);
  });
  await fc.assert(property, seeded(20261220, numRuns));
  return [...outcomes].sort();
}

const csv = readFileSync(new URL('../../examples/nursery/sales.csv', import.meta.url));
const json = Buffer.from('{"sales": [{"Sale": 1.50, "lines": [{"a": "é\\n"}, null]},\n{"Sale": "x", "t": [true]}]}');
const xml = Buffer.from(
  '<?xml version="1.0"?><all><s n="1"><Sale>é&amp;</Sale><l><a>1</a></l><l/></s><s><Sale><![CDATA[x]]></Sale></s></all>',
);
const html = Buffer.from(
  '<table><tr><th colspan="2">Sale<tr><td rowspan="2">1<td>a<br>b<tr><td><table><td>c</table></table>',
);
const flatOds = Buffer.from(
  '<office:document a=""><office:spreadsheet><table:table><table:table-row><table:table-cell><text:p>Sale</text:p></table:table-cell></table:table-row><table:table-row table:number-rows-repeated="2"><table:table-cell table:number-columns-repeated="2" table:number-rows-spanned="2"><text:p>a<text:s text:c="2"/></text:p></table:table-cell><table:table-cell office:value-type="time" office:time-value="PT1H2M3.5S"/><table:table-cell office:value-type="date" office:date-value="2024-03-05T10:00:00.5"/></table:table-row></table:table></office:spreadsheet></office:document>',
);
const parts = workbookParts(
  {
    Data: [
      '<c r="A1" t="s"><v>0</v></c>',
      '<c r="A2" s="1"><v>45356</v></c><c r="B2" s="4"><f>A2</f><v>0.5</v></c>',
      `<c s="3"><v>12</v></c>${inline('x')}`,
    ],
  },
  { strings: ['<r><t>Sa</t></r><r><t>le</t></r>'] },
);

test('a mutated file gives rows or a clear error', async () => {
  const samples = [
    csv,
    json,
    xml,
    html,
    flatOds,
    gzipSync(csv),
    await zipped(parts),
    await zipped({ 'a.csv': 'Sale\n1' }),
  ];
  const mutant = (changes: Edits, pick: number) =>
    Buffer.from(mutated(samples[pick % samples.length]!.toString('latin1'), changes), 'latin1');
  expect(await survives(mutant, 350)).toEqual(['refused', 'rows']);
});

const sales = Array.from({ length: 300 }, (_, at) => [`sale ${at}`, at]);
const inThreads = {
  xls: () => sheetJs('biff8', { Data: [['Sale', 'n'], ...sales] }),
  ods: () => sheetJs('ods', { Data: [['Sale', 'n'], ...sales] }),
  'XML workbook': () => sheetJs('xlml', { Data: [['Sale', 'n'], ...sales] }),
  Parquet: () => parquet([[{ name: 'Sale', type: 'BYTE_ARRAY', converted_type: 'UTF8' }, sales.map(([name]) => name)]]),
};

// Most reads start a thread, so there are few.
test.each(Object.entries(inThreads))(
  '%s that is cut off is refused, and mutated gives rows or a clear error',
  async (format, make) => {
    const whole = make();
    expect((await read(whole, ['Sale'])).rows).toHaveLength(300);
    for (const share of [0.3, 0.6, 0.9])
      await expect(read(whole.subarray(0, whole.length * share), ['Sale'])).rejects.toThrow(/damaged or cut-off/);
    const mutant = (changes: Edits) => {
      const bytes = Buffer.from(whole);
      for (const [place, , piece] of changes) bytes.write(piece, (place * 7919) % bytes.length, 'latin1');
      return bytes;
    };
    // Few changes to packed data pass. In the other formats most do, so it takes many to meet one that does not.
    const runs = Number(process.env.MUTANTS ?? 5);
    const expected = ['ods', 'Parquet'].includes(format) ? ['refused'] : runs < 60 ? ['rows'] : ['refused', 'rows'];
    expect(await survives(mutant, runs)).toEqual(expect.arrayContaining(expected));
  },
);

test('a workbook with mutated XML gives rows or a clear error', async () => {
  const names = [...Object.keys(parts), 'xl/sheet1.xml', 'xl/sheet1.xml'];
  const mutant = (changes: Edits, pick: number) => {
    const name = names[pick % names.length]!;
    const values = parts[name]!.split(/(?<=="|<v>)([^"<]*)/);
    // Half of the mutants change one value only, which leaves the XML sound and so reaches the reader behind it.
    const at = 1 + 2 * (changes[0]![0] % Math.max(1, values.length >> 1));
    const xml =
      pick % 2 && values[at] ? values.with(at, mutated(values[at], changes)).join('') : mutated(parts[name]!, changes);
    return zipped({ ...parts, [name]: xml });
  };
  expect(await survives(mutant, 120)).toEqual(['refused', 'rows']);
});

test('a mutated value is refused, or read as a text that reads the same again', () => {
  const values = fc.constantFrom(
    '1,234.50',
    "-1'234,5",
    '1.5e3',
    '2024-03-31 02:30:00.5+01:00',
    '5 Mar 24 2:30 PM',
    '31/12/1999',
    '20240305',
    '45356.5',
    '0001-01-01T00:00',
  );
  const kinds = fc.constantFrom('integer', 'bigint', 'decimal', 'float', 'date', 'timestamp', 'timestamptz', 'boolean');
  const notations = fc.constantFrom(
    {},
    { decimal: ',', dates: 'mdy' } as const,
    { decimal: '.', zone: new Zone('Europe/Berlin') } as const,
  );
  let accepted = 0;
  const property = fc.property(values, edits, kinds, notations, (value, changes, kind, notation) => {
    const column: ColumnSpec = { name: 'v', kind, sqlType: kind, castType: kind, nullable: true };
    let text: string;
    try {
      text = readValue(column, mutated(value, changes), notation);
    } catch (error) {
      return error instanceof InvalidValue;
    }
    accepted++;
    return canonicalText(column, text) === text;
  });
  fc.assert(property, seeded(20261220, 20_000));
  expect(accepted).toBeGreaterThan(200);
});
