// Stores the rows of a new run's files in the ledger, and surveys them on the way to settle how they are read.

import type { StoredRow } from '../../input/opened-file.js';
import type { Ledger } from '../../ledger/ledger.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { aboutFile, type PinnedFile } from '../../run/pinned.js';
import type { NamedIds } from '../../writer/flush/sequences.js';
import { forEachFile } from '../prepare/each-file.js';
import type { InputFile } from '../prepare/open-input.js';
import { pinnedMigration } from '../prepare/pin-files.js';
import type { Preparation } from '../prepare/prepare-run.js';
import { batchesOf, type BatchSize, lastRowOf, type RowRange, storeInput } from '../prepare/store-input.js';
import { Survey } from '../survey/survey.js';

interface StoreOptions {
  /** If this is given, only these rows are stored. */
  readonly range?: RowRange;
  readonly size: BatchSize;
  readonly signal?: AbortSignal;
}

/** What the files stored so far come to. */
interface StoredFiles {
  readonly files: PinnedFile[];
  namedIds: NamedIds;
  readonly warnings: Message[];
}

export async function storeFiles(
  ledger: Ledger,
  run: string,
  files: readonly (InputFile & Preparation)[],
  options: StoreOptions,
): Promise<StoredFiles> {
  const stored: StoredFiles = { files: [], namedIds: {}, warnings: [] };
  await forEachFile(files, (file) => storeFile(ledger, run, file, stored, options));
  return stored;
}

/** Stores one file's rows after those of the files before it, and adds the file to `stored`. */
async function storeFile(
  ledger: Ledger,
  run: string,
  file: InputFile & Preparation,
  stored: StoredFiles,
  { range, size, signal }: StoreOptions,
): Promise<void> {
  const { name, loaded, opened, plan, shims } = file;
  const after = stored.files.at(-1)?.last ?? 0;
  const allRows = (): AsyncGenerator<StoredRow[]> => batchesOf(opened, size, {}, after);
  const survey = new Survey(plan, opened.reading, { shims });
  let last = after;
  const addToSurvey = (rows: readonly StoredRow[]): void => {
    survey.add(rows);
    last = lastRowOf(rows);
  };
  async function* rowsToStore(): AsyncGenerator<StoredRow[]> {
    for await (const rows of batchesOf(opened, size, range, after)) {
      signal?.throwIfAborted();
      if (!range) addToSurvey(rows);
      yield rows;
    }
    // Even for a range of rows it is the whole file that is surveyed, so that every part of a file reads the same way.
    if (range) for await (const rows of allRows()) addToSurvey(rows);
  }
  const read = await storeInput(ledger, run, rowsToStore(), size);
  const { reading, namedIds } = await survey.conclude(allRows, stored.namedIds);

  const pinned = { name, pattern: loaded.entry?.pattern, after, last, read, reading, ...pinnedMigration(file) };
  const warnings = [...opened.warnings, ...survey.warnings(reading)];
  if (read === 0) warnings.push(message('no-rows', { isRange: range !== undefined }));
  stored.files.push(pinned);
  stored.namedIds = namedIds;
  stored.warnings.push(...warnings.map((warning) => aboutFile(pinned, warning)));
}
