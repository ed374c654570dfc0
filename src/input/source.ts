import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileError } from './files.js';

/** Input that can be read more than once. */
export interface Source {
  readonly path: string;
  /** What the user calls it. */
  readonly name: string;
}

/** Gives `work` the file. A pipe can be read only once, so it is first copied to a private temporary file. */
export async function withSource<T>(name: string, work: (source: Source) => Promise<T>): Promise<T> {
  const refuse = (error: unknown): Promise<never> => Promise.reject(fileError('read', name, error));
  if ((await stat(name).catch(refuse)).isFile()) return work({ path: name, name });
  const folder = await mkdtemp(join(tmpdir(), 'rowgraft-'));
  try {
    const path = join(folder, 'input');
    await pipeline(createReadStream(name), createWriteStream(path)).catch(refuse);
    return await work({ path, name });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
