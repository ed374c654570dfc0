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

/** A small file that a person wrote, in UTF-8 or, with a byte-order mark, UTF-16. */
export async function readText(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => Promise.reject(fileError('read', path, error)));
  const encoding = { 255: 'utf-16le', 254: 'utf-16be' }[bytes[0] ?? 0] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new RowgraftError(`cannot read ${path}: it is not UTF-8 text. Save it as UTF-8.`);
  }
}
