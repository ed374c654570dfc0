import { constants, createWriteStream } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { RowgraftError } from '../errors.js';
import { fileError } from '../input/files.js';
import { streamAfterFirstPiece } from '../output/streams.js';

/** Refuses a path before the run begins, and not after. It must not be one of the command's own inputs. */
export async function checkWritable(path: string | undefined, inputs: readonly (string | undefined)[]): Promise<void> {
  if (path === undefined) return;
  const [found, ...others] = await Promise.all(
    [path, ...inputs].map((file) => stat(file ?? '').catch(() => undefined)),
  );
  if (found?.isDirectory()) throw fileError('write', path, { code: 'EISDIR' });
  if (found?.isFile() && others.some((other) => other?.ino === found.ino && other.dev === found.dev)) {
    throw new RowgraftError(`cannot write ${path}: the command also reads it`);
  }
  await access(found ? path : dirname(path), constants.W_OK).catch((error: unknown) =>
    Promise.reject(fileError('write', path, error)),
  );
}

/** The file is opened only once there is something to write, so that a refusal leaves an older one as it is. */
export async function writePieces(path: string, pieces: AsyncGenerator<string | Uint8Array>): Promise<void> {
  await pipeline(await streamAfterFirstPiece(pieces), createWriteStream(path)).catch((error: unknown) =>
    Promise.reject((error as NodeJS.ErrnoException).syscall ? fileError('write', path, error) : error),
  );
}

/** `-` is standard input. */
export function inputNamed(file: string): { input: string | NodeJS.ReadStream; name?: string } {
  return file === '-' ? { input: process.stdin, name: 'standard input' } : { input: file };
}
