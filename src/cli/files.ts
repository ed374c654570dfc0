import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { fileError } from '../input/files.js';

/** Refuses a path before the run begins, and not after. A file that is there stays as it is. */
export async function checkWritable(path: string | undefined): Promise<void> {
  if (path === undefined) return;
  const handle = await open(path, 'a').catch((error: unknown) => Promise.reject(fileError('write', path, error)));
  await handle.close();
}

export async function writeText(path: string, pieces: AsyncIterable<string>): Promise<void> {
  await pipeline(pieces, createWriteStream(path)).catch((error: unknown) =>
    Promise.reject((error as NodeJS.ErrnoException).syscall ? fileError('write', path, error) : error),
  );
}
