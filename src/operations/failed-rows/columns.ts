// The columns of a file of failed rows, which its CSV and xlsx forms share.

import { failureExtent, type RowFilter, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { isOfExport, type Pinned, type PinnedFile } from '../../run/pinned.js';
import { columnNames, problemsOf } from './failed-rows.js';

/** The column that names each row's file, in the CSV of an export's failed rows. */
export const FILE_COLUMN = '_file';

/** The run that a file of failed rows is written from, and its epoch at the time. Every retry begins a new epoch. */
export interface Origin {
  readonly id: string;
  readonly epoch: number;
}

/**
 * A row's `_error` cell. It ends with the origin, so that no other run takes the file, and an outdated file is
 * recognised.
 */
export function errorCell(failure: StoredFailure, { id, epoch }: Origin): string {
  const messages = problemsOf(failure).map(({ message }) => message);
  return `${messages.join('; ').slice(0, 10_000)}${epoch > 1 ? ` [version ${epoch}]` : ''} [run ${id}]`;
}

/** Reads the origin back from an `_error` cell. */
export function originIn(cell: string): Partial<Origin> {
  const [, epoch = '1', id] = /(?:\[version (\d{1,9})\] )?\[run (\w+)\]\s*$/.exec(cell) ?? [];
  return { id, epoch: Number(epoch) };
}

export interface FileWithRows {
  readonly file: PinnedFile;
  readonly names: readonly string[];
  readonly count: number;
  /** The rows and their messages are all ASCII. */
  readonly ascii: boolean;
}

/** The files of which some rows pass the filter, with names for all their cells. A run's only file is always given. */
export async function filesWithRows(
  ledger: Ledger,
  run: Origin,
  pinned: Pinned,
  filter: RowFilter,
): Promise<FileWithRows[]> {
  const found: FileWithRows[] = [];
  for (const file of pinned.files) {
    const within = [file.after, file.last] as const;
    if (filter.within && filter.within.join() !== within.join()) continue;
    const { width, ascii, count } = await failureExtent(ledger, run.id, { ...filter, within });
    const names = columnNames(file.reading.header, Math.max(width, file.reading.header.length));
    if (count > 0 || !isOfExport(pinned)) found.push({ file, names, count, ascii });
  }
  return found;
}
