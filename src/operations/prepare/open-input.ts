// Opens the input of a run: one file, or the files of an export that the migration's patterns pick.

import { basename } from 'node:path';
import { refusal } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import { openFile } from '../../input/open.js';
import { type OpenedFile, requestOf } from '../../input/opened-file.js';
import { type Input, type Source, spool } from '../../input/source.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { forEachFile } from './each-file.js';
import type { FileToPrepare } from './prepare-run.js';

export interface InputFile extends FileToPrepare {
  readonly opened: OpenedFile;
  readonly source: Source;
  /** Set if the export is a workbook, and this file is one of its sheets. */
  readonly sheet?: string;
}

/** A run's files, opened, in the order of their migrations. */
export interface OpenedInput {
  readonly name: string;
  readonly files: readonly InputFile[];
  readonly warnings: readonly Message[];
}

/**
 * Opens the input for the length of `work`. `mayLack` opens a file even if it lacks some of the migration's columns.
 */
export async function withInput<T>(
  migrations: readonly LoadedMigration[],
  input: Input,
  { name, signal, mayLack }: { name?: string; signal?: AbortSignal; mayLack?: boolean },
  work: (input: OpenedInput) => Promise<T>,
): Promise<T> {
  const [first] = migrations as [LoadedMigration];
  if (!first.entry) {
    const source = await spool(input, name, signal);
    try {
      const file = await openInputFile(basename(source.name), first, source, mayLack);
      return await work({ name: file.name, files: [file], warnings: [] });
    } finally {
      await source.dispose();
    }
  }
  // The code for exports is loaded only when it is needed.
  const [{ openExport }, { pickMembers }] = await Promise.all([
    import('../../input/export/members.js'),
    import('../../input/export/patterns.js'),
  ]);
  const whole = await openExport(input, first.migration.input, name, signal);
  try {
    const { picked, unlisted } = pickMembers(
      migrations.map(({ entry }) => entry!),
      whole,
    );
    whole.checkSizes(picked.flat());
    const members = picked.flatMap((ofEntry, index) =>
      ofEntry.map((member) => ({ member, name: member.name, loaded: migrations[index]! })),
    );
    if (members.length === 0) throw refusal('no-listed-file', { file: whole.name });
    const files = await forEachFile(members, async ({ member, loaded }) =>
      openInputFile(member.name, loaded, await member.open(), mayLack, member.sheet),
    );
    const warnings = unlisted.length > 0 ? [message('unlisted-files', { files: unlisted })] : [];
    const hidden = members.flatMap(({ member, loaded }) =>
      member.hidden && /[*?]/.test(loaded.entry!.pattern) ? member.name : [],
    );
    if (hidden.length > 0) warnings.push(message('hidden-sheets-loaded', { sheets: hidden }));
    return await work({ name: basename(whole.name), files, warnings });
  } finally {
    await whole.dispose();
  }
}

async function openInputFile(
  name: string,
  loaded: LoadedMigration,
  source: Source,
  mayLack?: boolean,
  sheet?: string,
): Promise<InputFile> {
  const { fields, input } = requestOf(loaded.migration);
  const file = await openFile(source, { fields, mayLack, input: { ...input, sheet: sheet ?? input.sheet } });
  return { name, loaded, opened: file, source, sheet, reading: file.reading };
}
