import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { RowgraftError } from '../errors.js';
import { exactJson } from '../model/values/typed.js';
import { fileError } from './files.js';

/** A file's path, its bytes, a stream of its bytes or text, or rows as objects whose keys are the columns. */
export type Input = string | Uint8Array | AsyncIterable<Uint8Array | string> | AsyncIterable<object> | Iterable<object>;

/** Input that can be read more than once. */
export interface Source {
  readonly path: string;
  /** What the user calls it. */
  readonly name: string;
  /** It was given as objects, which are now JSON Lines. */
  readonly objects?: boolean;
  dispose(): Promise<void>;
}

/** A pipe or a stream can be read only once, so it is copied to a private temporary file. */
export async function spool(input: Input, given?: string, signal?: AbortSignal): Promise<Source> {
  const name = given ?? (typeof input === 'string' ? input : 'the input');
  const refuse = (error: unknown): Promise<never> =>
    Promise.reject(
      signal?.aborted
        ? signal.reason
        : (error as NodeJS.ErrnoException).syscall
          ? fileError('read', name, error)
          : error,
    );
  if (typeof input === 'string' && (await stat(input).catch(refuse)).isFile())
    return { path: input, name, dispose: async () => {} };

  const items = typeof input === 'string' ? createReadStream(input) : input instanceof Uint8Array ? [input] : input;
  let objects: boolean | undefined;
  async function* bytes(): AsyncGenerator<Uint8Array | string> {
    for await (const item of items as AsyncIterable<unknown>) {
      const isBytes = item instanceof Uint8Array || typeof item === 'string';
      if ((objects ??= !isBytes) === isBytes) throw new RowgraftError(`${name} mixes rows with bytes or text`);
      yield isBytes ? item : `${exactJson(item)}\n`;
    }
  }
  const folder = await mkdtemp(join(tmpdir(), 'rowgraft-'));
  const [path, dispose] = [join(folder, 'input'), () => rm(folder, { recursive: true, force: true })];
  await pipeline(bytes, createWriteStream(path), { signal }).catch((error: unknown) =>
    dispose().then(() => refuse(error)),
  );
  // Rows that turn out to be none are no empty file, which would be refused.
  return { path, name, objects: objects ?? !('pipe' in items), dispose };
}
