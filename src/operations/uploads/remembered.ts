import { createHash } from 'node:crypto';
import { RowgraftError } from '../../errors.js';
import { rememberAnswers, rememberedAnswers } from '../../ledger/input/remembered-answers.js';
import type { Ledger } from '../../ledger/ledger.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import type { InputFile } from '../prepare/open-input.js';
import { type FileToMatch, pick, withFiles } from './match.js';
import type { Answers } from './matching.js';

// Answers are kept under a file's true headings, since a title above them differs from file to file. To find those in
// the next file, a migration also keeps the last few layouts with which its files were read.

type Layout = Answers['input'];

const MOST_LAYOUTS = 5;
const LAYOUT = /(^|:)(sheet|header|encoding)$/;
const PLACE = /(^|:)(sheet|header)$/;

const idOf = (...parts: unknown[]): string => createHash('sha256').update(JSON.stringify(parts)).digest('hex');

/** Equal for uploads to one migration whose files have the same headings in any order. */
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

/** Undefined where old answers do not fit this file. */
export const ifFitting = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: unknown) => (error instanceof RowgraftError ? undefined : Promise.reject(error)));

/**
 * The answers for the last file that had these headings. Its sheet and row are not among them: the headings find those,
 * and where several sheets have them, the last one chosen may well be loaded already.
 */
export async function recall(
  ledger: Ledger,
  file: FileToMatch,
  firsts: readonly InputFile[],
): Promise<Answers | undefined> {
  for (const layout of [undefined, ...(await layoutsOf(ledger, file.migration))]) {
    const id = layout
      ? await ifFitting(idWith(file, { columns: {}, input: layout }))
      : headingsId(file.migration, firsts);
    const old = id && ((await rememberedAnswers(ledger, id)) as Answers | undefined);
    if (!old) continue;
    // A header of two rows is not found by its headings.
    const pairs = pick(layout ?? {}, (key) => key.endsWith('header') && layout![key]!.includes(':'));
    return { columns: old.columns, input: { ...pick(old.input, (key) => !PLACE.test(key)), ...pairs } };
  }
  return undefined;
}

export async function remember(ledger: Ledger, file: FileToMatch, answers: Answers): Promise<void> {
  const id = await idWith(file, answers);
  // A file that did not raise a question leaves its answer for the next one that does.
  const old = (await rememberedAnswers(ledger, id)) as Answers | undefined;
  await rememberAnswers(ledger, id, { ...answers, input: { ...old?.input, ...answers.input } });
  const layout = pick(answers.input, (key) => LAYOUT.test(key));
  if (Object.keys(layout).length === 0) return;
  const others = (await layoutsOf(ledger, file.migration)).filter((one) => idOf(one) !== idOf(layout));
  await rememberAnswers(ledger, idOf(file.migration), [layout, ...others].slice(0, MOST_LAYOUTS));
}
