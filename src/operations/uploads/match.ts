import { errorData, RowgraftError } from '../../errors.js';
import { loadMigrations } from '../../input/migration/load.js';
import type { Source } from '../../input/source.js';
import type { UploadDetails } from '../../ledger/input/uploads.js';
import { fullText, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import type { Pool } from '../../postgres/connection/pool.js';
import { inRolledBack } from '../../postgres/connection/transaction.js';
import { type InputFile, withInput } from '../prepare/open-input.js';
import { checkCode, checkedPlans } from '../prepare/preflight.js';
import { keyFor, matchHeadings } from './headings.js';
import { layoutQuestions } from './layout-questions.js';
import type { Answers, FileMatch, Matching } from './matching.js';
import { type Finding, notationFindings } from './notation-findings.js';
import { NOTATION_SETTINGS, notationQuestions } from './notation-questions.js';

/** An upload's bytes, with the path of its migration. */
export interface FileToMatch extends UploadDetails {
  readonly source: Source;
  readonly path: string;
}

export const NO_ANSWERS: Answers = { columns: {}, input: {} };

export function withFiles<T>(
  { path, params, source, name }: FileToMatch,
  { columns, input }: Answers,
  work: (files: readonly InputFile[]) => Promise<T>,
): Promise<T> {
  return loadMigrations(path, { params, columns, input }).then((migrations) =>
    withInput(migrations, source.path, { name, mayLack: true }, ({ files }) => work(files)),
  );
}

export const pick = (from: Answers['input'], test: (key: string) => boolean): Answers['input'] =>
  Object.fromEntries(Object.entries(from).filter(([key]) => test(key)));

/** The keys of entries whose files are in several encodings, so that one answer would spoil some. */
function mixedEncodings(firsts: readonly InputFile[]): string[] {
  return firsts
    .filter(({ loaded, reading }) =>
      firsts.some((other) => other.loaded === loaded && other.reading.encoding !== reading.encoding),
    )
    .map(({ loaded }) => keyFor(loaded, 'encoding'));
}

/** One heading holds for all the files of an entry, so they must agree on it. */
function disagreement(matches: readonly FileMatch[], headings: Answers['columns']): Message | undefined {
  for (const { name: file, columns } of matches)
    for (const { name, key, heading } of columns) {
      const shared = Object.hasOwn(headings, key) ? headings[key] : undefined;
      if (shared && heading !== null && looseHeading(heading) !== looseHeading(shared))
        return message('headings-disagree', { file, field: name, heading: shared });
    }
  return undefined;
}

/**
 * Proposes headings for the migration's columns, and finds what else is open. `firsts` are the files as they open with
 * no answers. An answer to what these files do not leave open is dropped, so that an old one cannot overrule them.
 */
export async function matchFiles(
  pool: Pool,
  upload: FileToMatch,
  firsts: readonly InputFile[],
  given: Answers,
  isRecalled = false,
): Promise<Omit<Matching, 'isRemembered'>> {
  const layoutKeys = firsts.flatMap(({ loaded, opened }) =>
    ['sheet', 'header', ...(opened.guesses ? ['encoding'] : [])].map((setting) => keyFor(loaded, setting)),
  );
  const mixed = mixedEncodings(firsts);
  const isGuessed = (key: string): boolean =>
    firsts.every(
      ({ loaded, opened, reading }) =>
        keyFor(loaded, 'encoding') !== key || !opened.guesses || reading.encoding === given.input[key],
    );
  // An old encoding that this file does not suggest may be another sender's, so it is asked for again.
  const holds = (key: string): boolean =>
    mixed.includes(key) ? !isRecalled && !isGuessed(key) : !isRecalled || isGuessed(key);
  const layout = pick(given.input, (key) => layoutKeys.includes(key) && holds(key));
  const matches = await withFiles(upload, { columns: given.columns, input: layout }, async (files) => {
    const found: FileMatch[] = [];
    for (const [at, file] of files.entries()) {
      const match = await matchHeadings(file, firsts[at]!.loaded, given.columns);
      found.push({ ...match, questions: await layoutQuestions(firsts[at]!, file, match.columns, layout) });
    }
    return found;
  });
  // The files of one entry share their answers.
  const allColumns = matches.flatMap(({ columns }) => columns);
  const headingsWhere = (test: (heading: string | null) => boolean): Answers['columns'] =>
    Object.fromEntries(
      allColumns.flatMap(({ key, heading, by, optional }) =>
        by === 'name' || (by === null && optional) || !test(heading) ? [] : [[key, heading ?? '']],
      ),
    );
  const assumed = matches
    .flatMap(({ questions }) => questions)
    .flatMap(({ key, answer, isOpen, setting }) =>
      isOpen && setting !== 'header' && !mixed.includes(key) ? [[key, answer!]] : [],
    );
  const settled = { ...layout, ...(Object.fromEntries(assumed) as Answers['input']) };

  let refusal = null as Message | null;
  const asked = await withFiles(upload, { columns: headingsWhere(() => true), input: settled }, async (files) => {
    const { plans } = await inRolledBack(pool, (connection) => checkedPlans(connection, files));
    const shims = await checkCode(
      plans,
      files.map(({ loaded }) => loaded.code),
      false,
    );
    const findings: Finding[][] = [];
    for (const [at, file] of files.entries()) findings.push(await notationFindings(file, plans[at]!, shims[at]));
    return files.map(({ loaded }, at) => {
      const shared = findings.filter((_, other) => files[other]!.loaded === loaded).flat();
      return notationQuestions(loaded, findings[at]!, shared, given.input, isRecalled);
    });
  }).catch((error: unknown) => {
    if (!(error instanceof RowgraftError)) throw error;
    refusal = errorData(error);
    return undefined;
  });
  const files = matches.map((match, at) => ({ ...match, questions: [...match.questions, ...(asked?.[at] ?? [])] }));
  const questions = files.flatMap((file) => file.questions);
  const notation: Answers['input'] = asked
    ? Object.fromEntries(asked.flat().flatMap(({ key, answer }) => (answer === null ? [] : [[key, answer]])))
    : pick(given.input, (key) => NOTATION_SETTINGS.some((setting) => key.endsWith(setting)));
  const columns = headingsWhere((heading) => heading !== null);
  refusal = disagreement(matches, columns) ?? refusal;
  const isUnmatched = allColumns.some(({ by, heading }) => by === 'likeness' || heading === null);
  return {
    files,
    answers: { columns, input: { ...notation, ...settled } },
    isOpen: refusal !== null || isUnmatched || questions.some(({ isOpen }) => isOpen),
    refusal: refusal && fullText(refusal),
    refusalId: refusal?.id ?? null,
    refusalArgs: refusal?.args ?? null,
  };
}
