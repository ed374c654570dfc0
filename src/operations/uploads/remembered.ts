// Remembers the answers to the Match step, for the next upload that has the same headings.
//
// Answers are kept under a file's true headings, and not its first line, since a title above the headings differs from
// file to file. To find the true headings of the next file, the last few layouts of each migration are kept too.

import { createHash } from 'node:crypto';
import { RowgraftError } from '../../errors.js';
import { rememberAnswers, rememberedAnswers } from '../../ledger/input/remembered-answers.js';
import type { Ledger } from '../../ledger/ledger.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import type { InputFile } from '../prepare/open-input.js';
import { answersWhere, type FileToMatch, withFiles } from './match.js';
import type { Answers } from './matching.js';

/** The answers that say where a file's table is: its sheet, its header's line and its encoding. */
type Layout = Answers['input'];

const MOST_LAYOUTS = 5;
const LAYOUT = /(^|:)(sheet|header|encoding)$/;
const PLACE = /(^|:)(sheet|header)$/;

const idOf = (...parts: unknown[]): string => createHash('sha256').update(JSON.stringify(parts)).digest('hex');

/** An id that is equal for uploads to one migration whose files have the same headings in any order. */
function headingsId(migration: string, files: readonly InputFile[]): string {
  const headings = files.map(({ loaded, reading }) =>
    JSON.stringify([loaded.entry?.pattern, reading.header.filter(Boolean).map(looseHeading).sort()]),
  );
  return idOf(migration, [...new Set(headings)]);
}

const idWith = (file: FileToMatch, answers: Answers): Promise<string> =>
  withFiles(file, answers, async (files) => headingsId(file.migration, files));

const layoutsOf = async (ledger: Ledger, migration: string): Promise<Layout[]> =>
  ((await rememberedAnswers(ledger, idOf(migration))) as Layout[] | undefined) ?? [];

/** Resolves to undefined if the work is refused, as it is when remembered answers do not fit this file. */
export const ifFitting = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: unknown) => (error instanceof RowgraftError ? undefined : Promise.reject(error)));

/**
 * The answers for the last file that had these headings. Its sheet and its header's line are left out, since the
 * headings find those. And if several sheets have the headings, the sheet that was chosen last time may well be loaded
 * already.
 */
export async function recall(
  ledger: Ledger,
  file: FileToMatch,
  plainFiles: readonly InputFile[],
): Promise<Answers | undefined> {
  for (const layout of [undefined, ...(await layoutsOf(ledger, file.migration))]) {
    const id = layout
      ? await ifFitting(idWith(file, { columns: {}, input: layout }))
      : headingsId(file.migration, plainFiles);
    const old = id && ((await rememberedAnswers(ledger, id)) as Answers | undefined);
    if (!old) continue;
    // A header of two rows is not found by its headings.
    const twoRowHeaders = Object.fromEntries(
      Object.entries(layout ?? {}).filter(([key, lines]) => key.endsWith('header') && lines.includes(':')),
    );
    return { columns: old.columns, input: { ...answersWhere(old.input, (key) => !PLACE.test(key)), ...twoRowHeaders } };
  }
  return undefined;
}

export async function remember(ledger: Ledger, file: FileToMatch, answers: Answers): Promise<void> {
  const id = await idWith(file, answers);
  // A file that did not raise a question leaves its answer for the next one that does.
  const old = (await rememberedAnswers(ledger, id)) as Answers | undefined;
  await rememberAnswers(ledger, id, { ...answers, input: { ...old?.input, ...answers.input } });
  const layout = answersWhere(answers.input, (key) => LAYOUT.test(key));
  if (Object.keys(layout).length === 0) return;
  const others = (await layoutsOf(ledger, file.migration)).filter((other) => idOf(other) !== idOf(layout));
  await rememberAnswers(ledger, idOf(file.migration), [layout, ...others].slice(0, MOST_LAYOUTS));
}
