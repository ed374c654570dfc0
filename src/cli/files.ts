// The files that a command reads and writes, other than its migration.

import { constants, createWriteStream } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { RowgraftError } from '../errors.js';
import { asFileError, fileError } from '../input/files.js';
import { streamAfterFirstPiece } from '../output/streams.js';

/**
 * Refuses an output path that cannot be written, so that the user hears of it before the run and not after. The path
 * must also not be one of the command's own `inputs`.
 */
export async function checkWritable(path: string | undefined, inputs: readonly (string | undefined)[]): Promise<void> {
  if (path === undefined) return;
  const [existing, ...inputStats] = await Promise.all(
    [path, ...inputs].map((file) => stat(file ?? '').catch(() => undefined)),
  );
  if (existing?.isDirectory()) throw fileError('write', path, { code: 'EISDIR' });
  if (existing?.isFile() && inputStats.some((input) => input?.ino === existing.ino && input.dev === existing.dev)) {
    throw new RowgraftError(`cannot write ${path}: the command also reads it`);
  }
  await access(existing ? path : dirname(path), constants.W_OK).catch((error: unknown) =>
    Promise.reject(fileError('write', path, error)),
  );
}

/** The file is opened only once there is something to write, so that a refusal leaves an older one as it is. */
export async function writePieces(path: string, pieces: AsyncGenerator<string | Uint8Array>): Promise<void> {
  await pipeline(await streamAfterFirstPiece(pieces), createWriteStream(path)).catch((error: unknown) =>
    Promise.reject(asFileError('write', path, error)),
  );
}

/** The input that a file argument names, where `-` is standard input. */
export function inputNamed(file: string): { input: string | NodeJS.ReadStream; name?: string } {
  return file === '-' ? { input: process.stdin, name: 'standard input' } : { input: file };
}
