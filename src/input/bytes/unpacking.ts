import { refusal } from '../../errors.js';
import { printable } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import { firstBytes, type Source } from '../source.js';
import { binaryFormat, isLitter } from './content.js';
import { gunzipped } from './gzip.js';

/** The file within gzip, or within a zip archive of one file. */
export async function unpacked(given: Source, sizes: SizeCheck, isWithinZip = false): Promise<Source> {
  const isGzip = (await firstBytes(given)).toString('hex', 0, 2) === '1f8b';
  const source = isGzip ? await gunzipped(given, sizes) : given;
  if (binaryFormat(await firstBytes(source)) !== 'zip') return source;
  const archive = await (await import('./archive.js')).Archive.open(source, sizes);
  try {
    if (archive.isDocument) return source;
    const names = archive.names.filter((name) => !isLitter(name));
    if (isWithinZip) throw refusal('zip-within-zip', { file: source.name });
    if (names.length === 1)
      return await unpacked(await archive.unpack(names[0]!, `${source.name}/${printable(names[0]!)}`), sizes, true);
    throw names.length === 0
      ? refusal('empty-zip', { file: source.name })
      : refusal('zip-of-several-files', { file: source.name, files: names });
  } finally {
    archive.close();
  }
}
