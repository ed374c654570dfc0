// The Match step of an upload: pairs the migration's columns with the file's headings, and finds what else the user
// must say. It goes in two rounds. The first finds the table in the file, and its headings. The second reads the values
// under those.

import { errorData, RowgraftError } from '../../errors.js';
import { type LoadedMigration, loadMigrations } from '../../input/migration/load.js';
import type { Source } from '../../input/source.js';
import type { UploadDetails } from '../../ledger/input/uploads.js';
import { fullText, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import type { Pool } from '../../postgres/connection/pool.js';
import { inRolledBack } from '../../postgres/connection/transaction.js';
import { type InputFile, withInput } from '../prepare/open-input.js';
import { prepareRun } from '../prepare/prepare-run.js';
import { keyFor, matchHeadings } from './headings.js';
import { layoutQuestions } from './layout-questions.js';
import type { Answers, ColumnMatch, FileMatch, Matching, Question } from './matching.js';
import { type Finding, notationFindings } from './notation-findings.js';
import { NOTATION_SETTINGS, notationQuestions } from './notation-questions.js';

/** An upload's bytes, with the path of its migration. */
export interface FileToMatch extends UploadDetails {
  readonly source: Source;
  readonly path: string;
}

export const NO_ANSWERS: Answers = { columns: {}, input: {} };

/** Opens an upload's files under some answers, for the length of `work`. The files may lack columns. */
export async function withFiles<T>(
  { path, params, source, name }: FileToMatch,
  { columns, input }: Answers,
  work: (files: readonly InputFile[]) => Promise<T>,
): Promise<T> {
  const migrations = await loadMigrations(path, { params, columns, input });
  return withInput(migrations, source.path, { name, mayLack: true }, ({ files }) => work(files));
}

export function answersWhere(answers: Answers['input'], test: (key: string) => boolean): Answers['input'] {
  return Object.fromEntries(Object.entries(answers).filter(([key]) => test(key)));
}

/**
 * `plainFiles` are the upload's files as they open with no answers. `isRecalled` says that the answers were given for
 * an earlier upload. An answer to something that these files do not leave open is dropped, so that it cannot overrule
 * them.
 */
export async function matchFiles(
  pool: Pool,
  upload: FileToMatch,
  plainFiles: readonly InputFile[],
  given: Answers,
  isRecalled = false,
): Promise<Omit<Matching, 'isRemembered'>> {
  const mixedKeys = mixedEncodings(plainFiles);
  const layout = layoutAnswers(plainFiles, given.input, mixedKeys, isRecalled);
  const matches = await withFiles(upload, { columns: given.columns, input: layout }, async (files) => {
    const found: FileMatch[] = [];
    for (const [index, file] of files.entries()) {
      const plain = plainFiles[index]!;
      const match = await matchHeadings(file, plain.loaded, given.columns);
      found.push({ ...match, questions: await layoutQuestions(plain, file, match.columns, layout) });
    }
    return found;
  });
  const allColumns = matches.flatMap(({ columns }) => columns);
  const settledLayout = { ...layout, ...assumedLayout(matches, mixedKeys) };

  const soFar = { columns: headingAnswers(allColumns), input: settledLayout };
  const { questionsByFile, refused } = await askAboutValues(pool, upload, soFar, given.input, isRecalled);
  const files = matches.map((match, index) => ({
    ...match,
    questions: [...match.questions, ...(questionsByFile?.[index] ?? [])],
  }));
  // If the values could not be read, the answers about them are kept as they were given.
  const notation = questionsByFile
    ? answersOf(questionsByFile.flat())
    : answersWhere(given.input, (key) => NOTATION_SETTINGS.some((setting) => key.endsWith(setting)));

  const columns = headingAnswers(allColumns.filter(({ heading }) => heading !== null));
  const obstacle = disagreement(matches, columns) ?? refused;
  const isUnmatched = allColumns.some(({ by, heading }) => by === 'likeness' || heading === null);
  const hasOpenQuestion = files.some(({ questions }) => questions.some(({ isOpen }) => isOpen));
  return {
    files,
    answers: { columns, input: { ...notation, ...settledLayout } },
    isOpen: obstacle !== undefined || isUnmatched || hasOpenQuestion,
    refusal: obstacle ? fullText(obstacle) : null,
    refusalId: obstacle?.id ?? null,
    refusalArgs: obstacle?.args ?? null,
  };
}

/**
 * The keys of the encoding questions of entries whose files are in several encodings, so that one answer would spoil
 * some.
 */
function mixedEncodings(files: readonly InputFile[]): string[] {
  return files
    .filter(({ loaded, reading }) =>
      files.some((other) => other.loaded === loaded && other.reading.encoding !== reading.encoding),
    )
    .map(({ loaded }) => keyFor(loaded, 'encoding'));
}

/** Those of the given answers that are about a sheet, a header or an encoding, and that these files have a use for. */
function layoutAnswers(
  plainFiles: readonly InputFile[],
  given: Answers['input'],
  mixedKeys: readonly string[],
  isRecalled: boolean,
): Answers['input'] {
  const layoutKeys = plainFiles.flatMap(({ loaded, opened }) =>
    ['sheet', 'header', ...(opened.guesses ? ['encoding'] : [])].map((setting) => keyFor(loaded, setting)),
  );
  const agreesWithGuesses = (key: string): boolean =>
    plainFiles.every(
      ({ loaded, opened, reading }) =>
        keyFor(loaded, 'encoding') !== key || !opened.guesses || reading.encoding === given[key],
    );
  const holds = (key: string): boolean => {
    // Files in several encodings each keep their own guess, unless the user has just chosen another for them all.
    if (mixedKeys.includes(key)) return !isRecalled && !agreesWithGuesses(key);
    // A remembered encoding that this file does not suggest may be another sender's, so it is asked for again.
    return !isRecalled || agreesWithGuesses(key);
  };
  return answersWhere(given, (key) => layoutKeys.includes(key) && holds(key));
}

/** What is assumed for the open questions about sheets and encodings. A header is found again by its headings. */
function assumedLayout(matches: readonly FileMatch[], mixedKeys: readonly string[]): Answers['input'] {
  const questions = matches.flatMap((match) => match.questions);
  return answersOf(
    questions.filter(({ key, isOpen, setting }) => isOpen && setting !== 'header' && !mixedKeys.includes(key)),
  );
}

function answersOf(questions: readonly Question[]): Answers['input'] {
  return Object.fromEntries(questions.flatMap(({ key, answer }) => (answer === null ? [] : [[key, answer]])));
}

/**
 * The answers that pair columns as they are now matched. A column needs none if its own name finds it, or it is
 * optional.
 */
function headingAnswers(columns: readonly ColumnMatch[]): Answers['columns'] {
  const answered = columns.filter(({ by, optional }) => by !== 'name' && !(by === null && optional));
  return Object.fromEntries(answered.map(({ key, heading }) => [key, heading ?? '']));
}

/**
 * Prepares the run as enqueueing would, and reads its values. Returns the questions about them, or why the run is
 * refused.
 */
async function askAboutValues(
  pool: Pool,
  upload: FileToMatch,
  answers: Answers,
  given: Answers['input'],
  isRecalled: boolean,
): Promise<{ questionsByFile?: Question[][]; refused?: Message }> {
  try {
    return await withFiles(upload, answers, async (opened) => {
      const { files } = await inRolledBack(pool, (connection) => prepareRun(connection, opened, { loadsCode: true }));
      const surveyed: { loaded: LoadedMigration; findings: Finding[] }[] = [];
      for (const file of files) surveyed.push({ loaded: file.loaded, findings: await notationFindings(file) });
      const questionsByFile = surveyed.map(({ loaded, findings }) => {
        const entryFindings = surveyed.filter((other) => other.loaded === loaded).flatMap((other) => other.findings);
        return notationQuestions(loaded, findings, entryFindings, given, isRecalled);
      });
      return { questionsByFile };
    });
  } catch (error) {
    if (!(error instanceof RowgraftError)) throw error;
    return { refused: errorData(error) };
  }
}

/** One heading holds for all the files of an entry, so they must agree on it. Returns the refusal if they do not. */
function disagreement(matches: readonly FileMatch[], headings: Answers['columns']): Message | undefined {
  for (const { name: file, columns } of matches) {
    for (const { name, key, heading } of columns) {
      const shared = Object.hasOwn(headings, key) ? headings[key] : undefined;
      if (shared && heading !== null && looseHeading(heading) !== looseHeading(shared)) {
        return message('headings-disagree', { file, field: name, heading: shared });
      }
    }
  }
  return undefined;
}
