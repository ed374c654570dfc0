// Makes the questions about where an upload's table is: in which sheet, under which line, and in which encoding.

import { RowgraftError } from '../../errors.js';
import { sheetNames } from '../../input/export/sheet-names.js';
import { findHeader, type Line } from '../../input/header.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import { openFile } from '../../input/open.js';
import { requestOf } from '../../input/opened-file.js';
import { isNested, textIn } from '../../migrate/cells/source-row.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import type { InputFile } from '../prepare/open-input.js';
import { firstRows, keyFor, shortened } from './headings.js';
import type { Answers, Choice, ColumnMatch, Question, Setting } from './matching.js';

const TOP_LINES = 30;
const OFFERED_LINES = 8;
const MOST_SHEETS = 30;

/**
 * `first` is the file as it opens with no answers, and `file` as it opens with them. What the migration sets is not
 * asked about, unless the migration's columns are not found that way.
 */
export async function layoutQuestions(
  first: InputFile,
  file: InputFile,
  columns: readonly ColumnMatch[],
  given: Answers['input'],
): Promise<Question[]> {
  const { loaded: plain } = first;
  const { reading } = file;
  const isAnswered = (setting: Setting): boolean => Object.hasOwn(given, keyFor(plain, setting));
  const ask = (setting: Setting, choices: readonly Choice[], assumed: string, isOpen: boolean): Question[] => {
    const key = keyFor(plain, setting);
    if (choices.length < 2) return [];
    return [
      { setting, key, columns: [], choices, answer: given[key] ?? assumed, isOpen: isOpen && !isAnswered(setting) },
    ];
  };
  const questions = ask(
    'encoding',
    (first.opened.guesses ?? []).map(({ encoding, sample }) => ({ value: encoding, samples: [sample] })),
    reading.encoding ?? '',
    true,
  );
  if (isNested(reading) || plain.migration.input.header === false) return questions;

  const isUnmatched = columns.some(({ by, optional }) => by === 'likeness' || (by === null && !optional));
  if (reading.sheet !== undefined && file.sheet === undefined && plain.migration.input.sheet === undefined) {
    const sheets = await sheetsOf(file);
    const isOpen = isUnmatched || sheets.filter(({ holdsAll }) => holdsAll).length > 1;
    const choices = sheets.map(({ value, samples }) => ({ value, samples }));
    questions.push(...ask('sheet', choices, reading.sheet, isOpen));
  }
  if (isAnswered('header') || columns.some(({ by }) => by !== 'name' && by !== null) || isUnmatched) {
    const { headerLine = 1, headerFrom } = reading;
    const assumed = headerFrom ? `${headerFrom}:${headerLine}` : String(headerLine);
    const lines = await topLines(file, { sheet: reading.sheet });
    questions.push(...ask('header', headerChoices(file.loaded, lines, assumed), assumed, isUnmatched));
  }
  return questions;
}

const cellsText = (names: readonly string[]): string => shortened(names.filter(Boolean).slice(0, 20).join(' | '));

/**
 * A choice for each sheet that is not empty, if the workbook has several. `holdsAll` says that it has every mapped
 * column.
 */
async function sheetsOf(file: InputFile): Promise<(Choice & { holdsAll: boolean })[]> {
  const { migration } = file.loaded;
  const names = await sheetNames(file.source, migration.input);
  if (names.length < 2) return [];
  const offered = names.filter((name, index) => index < MOST_SHEETS || name === file.reading.sheet);
  const sheets = [];
  for (const sheet of offered) {
    const lines = await topLines(file, { sheet });
    const onGivenLine = findHeader(lines, { ...requestOf(migration), input: { header: migration.input.header } });
    const header = onGivenLine?.holdsAll ? onGivenLine : findHeader(lines, { ...requestOf(migration), input: {} });
    if (!header) continue;
    const shown = lines.filter(({ line }) => line >= header.line).slice(0, 2);
    sheets.push({
      value: sheet,
      samples: shown.map(({ names: cells }) => cellsText(cells)),
      holdsAll: header.holdsAll,
    });
  }
  return sheets;
}

/** The choices for the header: single lines, and any pair that the assumed line makes with a neighbour. */
function headerChoices({ migration }: LoadedMigration, lines: readonly Line[], assumed: string): Choice[] {
  const index = lines.findIndex(({ line }) => line === Number(assumed.split(':').at(-1)));
  const pairs = [index - 1, index].flatMap((upperIndex) => {
    const upper = lines[upperIndex];
    if (!upper || lines[upperIndex + 1]?.line !== upper.line + 1) return [];
    // The upper row of such a header has several headings, and gaps where one of them stands over several columns.
    const couldBeUpper = upper.names.filter(Boolean).length > 1 && upper.names.includes('');
    return couldBeUpper ? `${upper.line}:${upper.line + 1}` : [];
  });
  // The lines on offer move down with the line that is chosen, so that any of the top lines can be reached.
  const end = Math.max(index, 0) + 4;
  const singles = lines.slice(Math.max(0, end - OFFERED_LINES), end).map(({ line }) => String(line));
  return [...new Set([...singles, ...pairs, assumed])].map((value) => {
    const header = value.includes(':') ? (value as `${number}:${number}`) : Number(value);
    return {
      value,
      samples: [cellsText(findHeader(lines, { ...requestOf(migration), input: { header } })?.names ?? [])],
    };
  });
}

/** The first lines of a file or a sheet, read as if it had no header. There are none if it is empty. */
async function topLines({ source, loaded, reading }: InputFile, settings: InputSettings): Promise<Line[]> {
  const { format, limits } = loaded.migration.input;
  const input = {
    format,
    limits,
    encoding: reading.encoding,
    ...reading.dialect,
    ...settings,
    header: false,
    lines: `:${TOP_LINES}`,
  };
  try {
    const rows = await firstRows({ opened: await openFile(source, { fields: [], input }) });
    return rows.map(({ line, cells }) => ({ line, names: cells.map((cell) => textIn(cell).trim()) }));
  } catch (error) {
    if (error instanceof RowgraftError) return [];
    throw error;
  }
}
