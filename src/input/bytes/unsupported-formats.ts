import { type Refusal, refusal } from '../../errors.js';
import type { UnreadableFormat } from '../../messages/en/unreadable-formats.js';

/** By the file's first bytes, read as Latin-1. */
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

/** Refuses a file whose first bytes say that it is something else. */
export function checkSignature(name: string, bytes: Buffer): void {
  const start = bytes.toString('latin1');
  const signature = SIGNATURES.find((known) => start.startsWith(known.start));
  if (signature) throw notATable(name, signature.format);
  if (start.startsWith('ustar', 257)) throw notATable(name, 'tar');
}

/** Refuses text in which no header was found, if there is a better thing to say than that. */
export function checkIsText(name: string, text: string): void {
  const start = text.slice(0, 4096);

  if ((start.match(/[^\P{Cc}\t\r\n]/gu)?.length ?? 0) * 20 > start.length) throw notATable(name, 'binary');
}
