import { Archive } from '../../bytes/archive.js';
import { builtIn, type Format, formatOf } from '../number-formats.js';
import { readXml } from '../xml-parts.js';

/** By the index of a cell's style. */
export async function readFormats(archive: Archive, part: string | undefined): Promise<Format[]> {
  const codes = new Map<number, Format>();
  const ids: number[] = [];
  if (part === undefined) return [];
  await readXml(archive, part, {
    open(name, { numFmtId = '0', formatCode = '' }, parent) {
      if (name === 'numFmt' && parent === 'numFmts') codes.set(Number(numFmtId), formatOf(formatCode));
      if (name === 'xf' && parent === 'cellXfs') ids.push(Number(numFmtId));
      archive.sizes.check('rowValues', Math.max(ids.length, codes.size));
    },
  });
  return ids.map((id) => codes.get(id) ?? builtIn(id));
}
