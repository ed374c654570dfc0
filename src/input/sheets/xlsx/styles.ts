// Reads an xlsx workbook's styles, of which only the number formats bear on the data.

import type { Archive } from '../../bytes/archive.js';
import { builtInFormat, formatOf, type NumberFormat } from '../number-formats.js';
import { readXml } from '../xml-parts.js';

/** Reads the number format of each cell style. A cell names its style by an index into this list. */
export async function readFormats(archive: Archive, part: string | undefined): Promise<NumberFormat[]> {
  const definedFormats = new Map<number, NumberFormat>();
  const formatIds: number[] = [];
  if (part === undefined) return [];
  await readXml(archive, part, {
    open(name, { numFmtId = '0', formatCode = '' }, parent) {
      if (name === 'numFmt' && parent === 'numFmts') definedFormats.set(Number(numFmtId), formatOf(formatCode));
      if (name === 'xf' && parent === 'cellXfs') formatIds.push(Number(numFmtId));
      archive.sizes.check('rowValues', Math.max(formatIds.length, definedFormats.size));
    },
  });
  return formatIds.map((id) => definedFormats.get(id) ?? builtInFormat(id));
}
