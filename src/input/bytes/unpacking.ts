// Takes a file out of its compression, before its format is told.

import { refusal } from '../../errors.js';
import { printable } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import { firstBytes, type Source } from '../source.js';
import { binaryFormat, isLitter } from './content.js';
import { gunzipped } from './gzip.js';

/**
 * Gives the file within gzip, or within a zip archive of one file. Any other file, and a workbook, is given as it is.
 */
export async function unpacked(given: Source, sizes: SizeCheck, isWithinZip = false): Promise<Source> {
  const isGzip = (await firstBytes(given)).toString('hex', 0, 2) === '1f8b';
  const source = isGzip ? await gunzipped(given, sizes) : given;
  if (binaryFormat(await firstBytes(source)) !== 'zip') return source;
  const { Archive } = await import('./archive.js');
  const archive = await Archive.open(source, sizes);
  try {
    if (archive.isDocument) return source;
    const names = archive.names.filter((name) => !isLitter(name));
    if (isWithinZip) throw refusal('zip-within-zip', { file: source.name });
    const [name] = names;
    if (name === undefined) throw refusal('empty-zip', { file: source.name });
    if (names.length > 1) throw refusal('zip-of-several-files', { file: source.name, files: names });
    const inner = await archive.unpack(name, `${source.name}/${printable(name)}`);
    return await unpacked(inner, sizes, true);
  } finally {
    archive.close();
  }
}
