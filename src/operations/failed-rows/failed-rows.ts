// Reads a run's failed rows and their causes from the ledger, and names each row's cells after the file's header.

import { FAILURE_CODES, type FailureCode, type Problem, problemOf, RowgraftError } from '../../errors.js';
import {
  type FailureCause,
  failureCauses,
  type FailureFilter,
  failuresAfter,
  type ListingFilter,
  type RowFilter,
  type StoredFailure,
} from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { getOrAdd } from '../../maps.js';
import { headingPlaces } from '../../migrate/cells/headings.js';
import { splitPath } from '../../migrate/cells/json-paths.js';
import { isNested, textIn } from '../../migrate/cells/source-row.js';
import { wantedColumns } from '../../migrate/definition/columns.js';
import { fileAt, isOfExport, type Pinned, type PinnedFile, readPinned } from '../../run/pinned.js';
import { quoted, suggestion } from '../../text.js';

export interface FailedRow {
  /** Counts data rows from 1. */
  readonly row: number;
  /** In an export: the row's file. `row` then counts through all the files. */
  readonly file?: string;
  /** The line of the file on which the row starts. */
  readonly line: number;
  readonly code: FailureCode;
  /** The column of the file that is to blame, where one is. */
  readonly field: string | null;
  readonly message: string;
  /** The fault for which the row failed, and then one for each other cell that is wrong on its own. */
  readonly problems: readonly Problem[];
  /** The row's cells by column name. A cell with no name of its own is under its place: `_4`. */
  readonly values: Readonly<Record<string, string | null>>;
}

/** Which failed rows to give: those after a row, and at most so many. */
export interface FailedRowsOptions extends ListingFilter {
  readonly after?: number;
  readonly limit?: number;
}

/** The columns that Rowgraft adds to a file of failed rows. */
export const OWN_COLUMNS = ['_row', '_error'] as const;
const PAGE = 2000;
const MOST_PLACES = 100_000;

/**
 * Names `width` places. Each has its heading, unless that is empty or taken: then it is `_` and its number, such as
 * `_4`.
 */
export function columnNames(header: readonly string[], width = header.length): string[] {
  const taken = new Set<string>(['', ...OWN_COLUMNS]);
  return Array.from({ length: width }, (_, place) => {
    const name = header[place] ?? '';
    if (taken.has(name)) return `_${place + 1}`;
    taken.add(name);
    return name;
  });
}

/** The place that a name from `columnNames` stands for. A heading that stands twice means its first place. */
export function placeNamed(header: readonly string[], name: string): number | undefined {
  const named = header.indexOf(header.includes(name) ? name : `${name}#1`);
  if (named >= 0) return named;
  if (!/^_[1-9]\d*$/.test(name)) return undefined;
  const place = Number(name.slice(1)) - 1;
  return place < MOST_PLACES ? place : undefined;
}

/** Gives failed rows as the ledger has them, in file order, and fetches them a page at a time. */
export async function* storedFailures(
  ledger: Ledger,
  run: string,
  options: RowFilter & Pick<FailedRowsOptions, 'after' | 'limit'>,
): AsyncGenerator<StoredFailure> {
  let { after = 0, limit = Infinity } = options;
  while (limit > 0) {
    const page = await failuresAfter(ledger, run, options, after, Math.min(limit, PAGE));
    if (page.length === 0) return;
    yield* page;
    after = page.at(-1)!.row;
    limit -= page.length;
  }
}

export function checkRowNumber(row: unknown): void {
  if (!Number.isSafeInteger(row))
    throw new RowgraftError(`a row's number must be a whole number, and not the ${typeof row} ${String(row)}`);
}

/** Checks a caller's filter, and turns its file into the range of rows that the ledger can filter by. */
export function rowFilter<Filter extends FailureFilter>(
  { files }: Pinned,
  { file: name, ...filter }: Filter,
): Omit<Filter, 'file'> & RowFilter {
  if (filter.code !== undefined && !FAILURE_CODES.includes(filter.code))
    throw new RowgraftError(`there is no code ${quoted(filter.code)}. ${suggestion(filter.code, FAILURE_CODES)}`);
  if (name === undefined) return filter;
  // A file may be named without its folders, if only one has that name.
  const named = files.filter((file) => `/${file.name}`.toLowerCase().endsWith(`/${name}`.toLowerCase()));
  const file = named.find((candidate) => candidate.name === name) ?? (named.length === 1 ? named[0] : undefined);
  if (file) return { ...filter, within: [file.after, file.last] };
  const names = files.map((known) => known.name);
  throw new RowgraftError(`the run has no one file ${quoted(name)}. ${suggestion(name, names)}`);
}

/** The `file` property of a failed row or a cause, to be spread into it. Only the rows of an export have one. */
export function fileOfRow(pinned: Pinned, row: number): { file?: string } {
  return isOfExport(pinned) ? { file: fileAt(pinned, row).name } : {};
}

export async function* failedRows(ledger: Ledger, run: string, options: FailedRowsOptions): AsyncGenerator<FailedRow> {
  const pinned = await readPinned(ledger, run);
  const namesByFile = new Map<PinnedFile, string[]>();
  for await (const failure of storedFailures(ledger, run, rowFilter(pinned, options))) {
    const { row, line, code, field, message, cells } = failure;
    const file = fileAt(pinned, row);
    const names = getOrAdd(namesByFile, file, () => columnNames(file.reading.header));
    const values = Object.fromEntries(
      cells.map((cell, place) => [names[place] ?? `_${place + 1}`, cell && textIn(cell)]),
    );
    yield { row, ...fileOfRow(pinned, row), line, code, field, message, problems: problemsOf(failure), values };
  }
}

export async function causesOf(
  ledger: Ledger,
  run: string,
  pinned: Pinned,
  limit: number,
  dismissed?: boolean,
): Promise<FailureCause[]> {
  return (await failureCauses(ledger, run, limit, dismissed)).map((cause) => ({
    ...cause,
    ...fileOfRow(pinned, cause.row),
  }));
}

export function problemsOf(failure: StoredFailure): Problem[] {
  return [problemOf(failure), ...(failure.otherFaults ?? [])];
}

/** The places of the cells that are to blame. A field is a column, a path into one, or a template over several. */
export function blamedPlaces({ reading, migration }: PinnedFile, failure: StoredFailure): Set<number> {
  const { header } = reading;
  const placeOf = (name: string): number[] =>
    headingPlaces(header, isNested(reading) ? splitPath(header, name).top : name);
  return new Set(
    problemsOf(failure).flatMap(({ field }) => {
      if (field === null) return [];
      const read = wantedColumns({ ...migration, fields: [{ column: field, paths: [], place: '' }] });
      return [
        ...placeOf(field),
        ...read.flatMap(({ column, headings = [column] }) => (column === field ? [] : headings.flatMap(placeOf))),
      ];
    }),
  );
}
