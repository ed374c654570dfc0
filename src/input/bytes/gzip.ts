import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { messageOf, refusal } from '../../errors.js';
import { fileError } from '../files.js';
import type { SizeCheck } from '../limits.js';
import { chunksOf, type Source } from '../source.js';

/** Unpacks all of a gzip file before it is read, so that a file which is cut off is refused before any row counts. */
export async function gunzipped(source: Source, sizes: SizeCheck): Promise<Source> {
  const path = await source.scratch();
  const gunzip = createGunzip({ chunkSize: 1 << 20 });
  async function* measured(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      sizes.checkExpansion(size, gunzip.bytesWritten);
      yield chunk;
    }
  }
  await pipeline(chunksOf(source), gunzip, measured, createWriteStream(path)).catch((error: unknown) => {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (syscall) throw fileError('write', path, error);
    if (!code?.startsWith('Z_')) throw error;
    throw refusal('damaged-file', { file: source.name, format: 'gzip', detail: messageOf(error) });
  });
  return { ...source, path };
}
