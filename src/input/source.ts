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
  dispose(): Promise<void>;
}

/** A pipe can be read only once, so it is copied to a private temporary file. */
export async function spool(name: string): Promise<Source> {
  const found = await stat(name).catch((error: unknown) => Promise.reject(fileError('read', name, error)));
  if (found.isFile()) return { path: name, name, dispose: async () => {} };
  const folder = await mkdtemp(join(tmpdir(), 'rowgraft-'));
  const source = { path: join(folder, 'input'), name, dispose: () => rm(folder, { recursive: true, force: true }) };
  try {
    await pipeline(createReadStream(name), createWriteStream(source.path));
    return source;
  } catch (error) {
    await source.dispose();
    throw fileError('read', name, error);
  }
}
