// Recognises files that Rowgraft cannot read, such as PDFs and images, so that the refusal can say what the file is.

import { type Refusal, refusal } from '../../errors.js';
import type { UnreadableFormat } from '../../messages/en/unreadable-formats.js';

/** How the files of each format begin, with their bytes read as Latin-1. */
const SIGNATURES: readonly { readonly start: string; readonly format: UnreadableFormat }[] = [
  { start: 'MIME-Version:', format: 'mhtml' },
  { start: '%PDF-', format: 'pdf' },
  { start: '{\\rtf', format: 'rtf' },
  { start: '\x89PNG', format: 'png' },
  { start: '\xff\xd8\xff', format: 'jpeg' },
  { start: 'GIF89a', format: 'gif' },
  { start: 'PARE\x15', format: 'encrypted-parquet' },
  { start: 'SQLite format 3', format: 'sqlite' },
  { start: 'PGDMP', format: 'pg-dump' },
  { start: '\x1f\x8b', format: 'gzip-twice' },
  { start: '7z\xbc\xaf', format: '7z' },
  { start: 'Rar!\x1a', format: 'rar' },
  { start: 'BZh91AY', format: 'bzip2' },
  { start: '\xfd7zXZ', format: 'xz' },
  { start: '\x28\xb5\x2f\xfd', format: 'zstd' },
];

export function notATable(file: string, format: UnreadableFormat): Refusal {
  return refusal('unreadable-format', { file, format });
}

/** Refuses a file whose first bytes show a format that cannot be read. */
export function checkSignature(name: string, bytes: Buffer): void {
  const start = bytes.toString('latin1');
  const signature = SIGNATURES.find((known) => start.startsWith(known.start));
  if (signature) throw notATable(name, signature.format);
  if (start.startsWith('ustar', 257)) throw notATable(name, 'tar');
}

/**
 * Refuses a text as binary if over a twentieth of its start is control characters. Call this where no header was found,
 * since it explains more than a missing column would.
 */
export function checkIsText(name: string, text: string): void {
  const start = text.slice(0, 4096);
  const controlCount = start.match(/[^\P{Cc}\t\r\n]/gu)?.length ?? 0;
  if (controlCount * 20 > start.length) throw notATable(name, 'binary');
}
