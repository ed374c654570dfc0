// Pairs the columns that a migration reads with an upload's headings, and takes sample values for each heading.

import { RowgraftError } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import { sourceRow } from '../../input/source-rows.js';
import { LEAST_LIKENESS, likeliestHeadings } from '../../migrate/cells/headings.js';
import { type FieldValue, isList, XML_TEXT } from '../../migrate/cells/json-paths.js';
import { type Json, jsonIn, JsonObject } from '../../migrate/cells/json-values.js';
import { type Cell, isNested, textIn } from '../../migrate/cells/source-row.js';
import { wantedColumns } from '../../migrate/definition/columns.js';
import { type CellSource, CellSources } from '../../migrate/plan/cell-sources.js';
import type { InputFile } from '../prepare/open-input.js';
import { batchesOf } from '../prepare/store-input.js';
import type { Answers, ColumnMatch, FileMatch } from './matching.js';

const SAMPLED = { rows: 100, bytes: 1_000_000 };
const MOST_SAMPLES = 3;
const LONGEST_SAMPLE = 60;
const MOST_PATHS = 2000;

/** The key of a column or a setting in the answers. In an export, the key names the entry that the answer is for. */
export function keyFor({ entry }: LoadedMigration, name: string): string {
  return entry ? `${entry.pattern}:${name}` : name;
}

export async function firstRows({
  opened,
}: Pick<InputFile, 'opened'>): Promise<{ line: number; cells: readonly Cell[] }[]> {
  for await (const rows of batchesOf(opened, SAMPLED)) return rows.map((row) => sourceRow(row, opened.reading));
  return [];
}

export function shortened(text: string): string {
  return text.length > LONGEST_SAMPLE ? `${text.slice(0, LONGEST_SAMPLE).replace(/\p{Cs}$/u, '')}…` : text;
}

/**
 * `plain` is the migration as it loads with no answers. A column is found by an answer, by its name, or by likeness.
 */
export async function matchHeadings(
  file: InputFile,
  plain: LoadedMigration,
  given: Answers['columns'],
): Promise<Omit<FileMatch, 'questions'>> {
  const { reading } = file;
  const rows = (await firstRows(file)).map(({ cells }) => cells);
  const sources = new CellSources({ ...plain.migration, fields: [], columns: [] }, reading);
  const find = (heading: string): CellSource | undefined => unlessRefused(() => sources.named(heading, ''));

  const columns = wantedColumns(plain.migration).map(
    ({ column: name, headings = [name], optional = false }): ColumnMatch => {
      const key = keyFor(plain, name);
      const answer = Object.hasOwn(given, key) ? given[key] : undefined;
      if (answer === '') return { name, key, optional, heading: '', by: 'answer' };
      const answered = answer && find(answer)?.name;
      const named = headings.map(find).find(Boolean)?.name;
      if (answered) return { name, key, optional, heading: answered, by: 'answer' };
      return { name, key, optional, heading: named ?? null, by: named === undefined ? null : 'name' };
    },
  );
  const taken = columns.flatMap(({ heading }) => heading || []);
  const fileHeadings = isNested(reading) ? pathsIn(reading.header, rows) : reading.header.filter(Boolean);
  const guesses = likeliestHeadings(
    columns.flatMap(({ name, heading }) => (heading === null ? name : [])),
    fileHeadings.filter((heading) => !taken.includes(heading)),
  );
  const samplesOf = (heading: string): string[] => {
    const source = find(heading);
    const texts = rows.flatMap((cells) => textsIn(unlessRefused(() => source?.read(cells)) ?? null));
    return [...new Set(texts.map(shortened))].slice(0, MOST_SAMPLES);
  };
  return {
    name: file.name,
    headings: [...new Set([...fileHeadings, ...taken])].map((name) => ({ name, samples: samplesOf(name) })),
    columns: columns.map((column) => {
      const guess = guesses.get(column.name);
      if (guess && guess.score >= LEAST_LIKENESS) return { ...column, heading: guess.heading, by: 'likeness' };
      return column.heading === null && column.optional ? { ...column, heading: '' } : column;
    }),
  };
}

function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof RowgraftError) return undefined;
    throw error;
  }
}

function textsIn(value: FieldValue): string[] {
  return isList(value) ? value.flatMap(textsIn) : [textIn(value).trim()].filter(Boolean);
}

/** The paths to the values that some rows of JSON or XML have. */
function pathsIn(header: readonly string[], rows: readonly (readonly Cell[])[]): string[] {
  const paths = new Set<string>();
  const visit = (path: string, value: Json): void => {
    if (paths.size >= MOST_PATHS) return;
    if (Array.isArray(value)) for (const item of value) visit(`${path}[]`, item);
    else if (value instanceof JsonObject)
      for (const [key, inner] of value.entries) visit(key === XML_TEXT ? path : `${path}.${key}`, inner);
    else if (value !== null) paths.add(path);
  };
  for (const cells of rows) header.forEach((name, place) => visit(name, jsonIn(cells[place] ?? null)));
  return [...new Set([...paths, ...header])];
}
