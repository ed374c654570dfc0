import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read } from '../../support/reading.js';
import { seeded } from '../../support/seeds.js';

test('cells come back from either way of escaping, wherever the file is cut into pieces', async () => {
  const cell = fc.string({ unit: fc.constantFrom('a', 'N', ',', '"', '\\', '\n', '\r\n'), maxLength: 5 });
  const rows = fc.array(fc.tuple(cell, cell), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(rows, fc.boolean(), fc.integer({ min: 1, max: 9 }), async (cells, quotes, size) => {
    const written = (text: string) =>
      quotes ? `"${text.replace(/["\\]/g, '\\$&')}"` : text.replace(/["\\,\n]/g, '\\$&');
    const file = `a,b,c\n${cells.map((row) => `x,${row.map(written).join(',')}\n`).join('')}`;
    expect((await read(file, ['a'], { escape: 'backslash' }, size)).cells).toEqual(cells.map((row) => ['x', ...row]));
  });
  await fc.assert(property, seeded(20261224, 100));
});

test('\\N is empty, letters are control characters, and an escaped line end counts as a line', async () => {
  const { rows } = await read('a,b\n\\N,1\\t2\\\n3\n\\\\N,x\n', ['a'], { escape: 'backslash' });
  expect(rows).toMatchObject([
    { line: 2, cells: ['', '1\t2\n3'] },
    { line: 4, cells: ['\\N', 'x'] },
  ]);
});

test.each(['"say \\"hi\\" now",1', 'a\\,b,1'])('%s fails with the name of the setting', async (row) => {
  expect((await read(`a,b\n${row}\n`, ['a'])).rows[0]!.fault).toContain('input.escape');
});
