// Words the file system's errors for users, and reads small text files.

import { readFile } from 'node:fs/promises';
import { messageOf, RowgraftError } from '../errors.js';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
};

export function fileError(verb: 'read' | 'write', path: string, error: unknown): RowgraftError {
  const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return new RowgraftError(`cannot ${verb} ${path}: ${reason}`, { cause: error });
}

/** Words an error that came from a system call. Any other error, such as a refusal, is returned as it is. */
export function asFileError(verb: 'read' | 'write', path: string, error: unknown): unknown {
  return (error as NodeJS.ErrnoException).syscall ? fileError(verb, path, error) : error;
}

/** Tells UTF-16 from UTF-8 by the first byte of the byte-order mark. No UTF-8 text has the byte FF or FE. */
export function unicodeEncodingOf(start: Uint8Array): string {
  if (start[0] === 0xff) return 'utf-16le';
  return start[0] === 0xfe ? 'utf-16be' : 'utf-8';
}

/** Reads a small file that a person wrote. The file is in UTF-8, or in UTF-16 with a byte-order mark. */
export async function readText(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => Promise.reject(fileError('read', path, error)));
  try {
    return new TextDecoder(unicodeEncodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new RowgraftError(`cannot read ${path}: it is not UTF-8 text. Save it as UTF-8.`);
  }
}
