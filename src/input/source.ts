// Turns whatever a caller gives as input into a `Source`: a file on disk, which the readers can go through more than
// once.

import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { RowgraftError } from '../errors.js';
import { exactJson } from '../model/values/typed.js';
import { asFileError, fileError } from './files.js';

/** A file's path, its bytes, a stream of its bytes or text, or rows as objects whose keys are the columns. */
export type Input = string | Uint8Array | AsyncIterable<Uint8Array | string> | AsyncIterable<object> | Iterable<object>;

/** Input that can be read more than once. */
export interface Source {
  readonly path: string;
  /** The name by which the user knows the input, for messages. */
  readonly name: string;
  /** The input was given as objects, which the file holds as JSON Lines. */
  readonly objects?: boolean;
  readonly signal?: AbortSignal;
  /** How many bytes of text are decoded at a time. */
  readonly chunkSize?: number;
  /** Gives the path for a new private temporary file, which `dispose` removes. */
  scratch(): Promise<string>;
  dispose(): Promise<void>;
}

/** A private temporary folder, which is made only when its first file is asked for. */
export function scratchSpace(): Pick<Source, 'scratch' | 'dispose'> {
  let folder: Promise<string> | undefined;
  let count = 0;
  return {
    async scratch() {
      folder ??= mkdtemp(join(tmpdir(), 'rowgraft-'));
      const name = String(count);
      count++;
      return join(await folder, name);
    },
    dispose: async () => folder?.then((path) => rm(path, { recursive: true, force: true })),
  };
}

/** Reads a source's bytes from the start, in chunks. */
export async function* chunksOf({ path, name, signal }: Source, highWaterMark = 1 << 18): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark, signal });
  } catch (error) {
    throw signal?.aborted ? signal.reason : fileError('read', name, error);
  }
}

export async function firstBytes(source: Source, count = 4096): Promise<Buffer> {
  for await (const bytes of chunksOf(source, count)) return bytes;
  return Buffer.alloc(0);
}

/**
 * Makes a source of any input. A regular file is used where it is. A pipe or a stream can be read only once, so it is
 * copied to a private temporary file.
 */
export async function spool(input: Input, givenName?: string, signal?: AbortSignal): Promise<Source> {
  const name = givenName ?? (typeof input === 'string' ? input : 'the input');
  const refuse = (error: unknown): Promise<never> =>
    Promise.reject(signal?.aborted ? signal.reason : asFileError('read', name, error));
  const space = scratchSpace();
  if (typeof input === 'string' && (await stat(input).catch(refuse)).isFile()) {
    return { path: input, name, signal, ...space };
  }

  const items = itemsOf(input);
  /** Whether the items are rows, as the first item shows. */
  let objects: boolean | undefined;
  async function* bytes(): AsyncGenerator<Uint8Array | string> {
    for await (const item of items) {
      const isBytes = item instanceof Uint8Array || typeof item === 'string';
      objects ??= !isBytes;
      if (objects === isBytes) throw new RowgraftError(`${name} mixes rows with bytes or text`);
      yield isBytes ? item : `${exactJson(item)}\n`;
    }
  }
  const path = await space.scratch();
  await pipeline(bytes, createWriteStream(path), { signal }).catch((error: unknown) =>
    space.dispose().then(() => refuse(error)),
  );
  // An iterable with no items counts as zero rows, and not as an empty file, which would be refused. A stream with no
  // items does count as an empty file.
  return { path, name, objects: objects ?? !('pipe' in items), signal, ...space };
}

function itemsOf(input: Input): AsyncIterable<unknown> | Iterable<unknown> {
  if (typeof input === 'string') return createReadStream(input);
  return input instanceof Uint8Array ? [input] : input;
}
