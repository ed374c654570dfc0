import type { StoredRow } from '../../input/opened-file.js';
import type { Ledger } from '../../ledger/ledger.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import { aboutFile, describePlan, type PinnedFile } from '../../run/pinned.js';
import type { NamedIds } from '../../writer/flush/sequences.js';
import type { InputFile } from '../prepare/open-input.js';
import { Survey } from '../survey/survey.js';
import { batchesOf, type BatchSize, type RowRange, storeInput } from '../prepare/store-input.js';

export interface StoredFile {
  readonly pinned: PinnedFile;
  /** Those of this file and of the ones before it. */
  readonly namedIds: NamedIds;
  readonly warnings: readonly Message[];
}

/** Stores one file's rows after those of the file before it, and settles how they are read. */
export async function storeFile(
  ledger: Ledger,
  run: string,
  { name, loaded, opened, plan, shims }: InputFile & { readonly plan: Plan; readonly shims?: BoundShims },
  previous: StoredFile | undefined,
  { rows: range, size, signal }: { rows?: RowRange; size: BatchSize; signal?: AbortSignal },
): Promise<StoredFile> {
  const after = previous?.pinned.last ?? 0;
  const survey = new Survey(plan, opened.reading, { shims });
  const all = (): AsyncGenerator<StoredRow[]> => batchesOf(opened, size, {}, after);
  let last = after;
  const look = (rows: readonly StoredRow[]): void => {
    survey.add(rows);
    last = rows.at(-1)![0];
  };
  async function* surveyed(): AsyncGenerator<StoredRow[]> {
    for await (const rows of batchesOf(opened, size, range, after)) {
      signal?.throwIfAborted();
      if (!range) look(rows);

      yield rows;
    }
    // The whole file settles how it is read, so that every part of it reads the same way.
    if (range) for await (const rows of all()) look(rows);
  }
  const read = await storeInput(ledger, run, surveyed(), size);
  const { reading, namedIds } = await survey.conclude(all, previous?.namedIds);
  const { migration, code, entry } = loaded;
  const pinned = {
    name,
    pattern: entry?.pattern,
    after,
    last,
    read,
    migration,
    reading,
    code,
    shimmed: shims?.fieldsOf(plan),
    ...describePlan(plan),
  };
  const warnings = [
    ...opened.warnings,
    ...survey.warnings(reading),

    ...(read === 0 ? [message('no-rows', { isRange: range !== undefined })] : []),
  ];
  return { pinned, namedIds, warnings: warnings.map((warning) => aboutFile(pinned, warning)) };
}
