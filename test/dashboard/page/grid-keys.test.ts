import { expect, test } from 'vitest';
import { pastedBlock } from '../../../src/dashboard/page/fix/grid-keys.js';

test('a copied block is read as a spreadsheet writes it', () => {
  expect(pastedBlock('a\t\t"b\n""c"" d"\r\n5" nail\t"d"\t\r\n')).toEqual([
    ['a', '', 'b\n"c" d'],
    ['5" nail', '"d"', ''],
  ]);
});
