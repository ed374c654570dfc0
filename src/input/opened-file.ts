import { errorData, type Fault, Refusal, RowgraftError } from '../errors.js';
import { withSurroundings } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { Cell, FileOutline } from '../migrate/cells/source-row.js';
import { type WantedColumn, wantedColumns } from '../migrate/definition/columns.js';
import type { InputSettings } from '../migrate/input-settings.js';
import type { Migration } from '../migrate/definition/migration.js';

export interface Dialect {
  readonly delimiter: string;
  /** Empty where quotes are only text. */
  readonly quote: string;
  readonly escape?: 'backslash';
}

/** How a file is read. It is settled before the first write, and kept with the run. */
export interface Reading extends FileOutline {
  readonly encoding?: string;
  readonly dialect?: Dialect;
  readonly headerLine?: number;
  /** For a header of several lines: the first, where `headerLine` is the last. */
  readonly headerFrom?: number;
  readonly sheet?: string;
  readonly path?: string;
  /** Missing cells are empty, where they would otherwise fail their row. */
  readonly pad?: boolean;
  /** What a refusal of the file must add, since it may be the real cause. */
  readonly hints?: readonly Message[];
}

/** What a file is opened for: the columns that tell its header from its titles, and the user's settings. */
export interface ReadRequest {
  readonly fields: readonly WantedColumn[];
  readonly input: InputSettings;
  /** It is opened though it lacks some of them, so that its headings can be matched. */
  readonly mayLack?: boolean;
}

/** A row as the file has it. Delimited text stays whole until a build job splits it, since builds run side by side. */
export interface RawRow {
  readonly line: number;
  readonly content: string | readonly Cell[];
  readonly fault?: Fault;
}

/** A numbered raw row, as the ledger and the build queue hold it. */
export type StoredRow = readonly [row: number, line: number, content: RawRow['content'], fault?: Fault];

/** An encoding that a file may have, and some words as that reads them. */
export interface EncodingGuess {
  readonly encoding: string;
  readonly sample: string;
}

/** An opened file. */
export interface OpenedFile {
  readonly reading: Reading;
  /** Complete once the rows have been read. */
  readonly warnings: Iterable<Message>;
  /** If its encoding was guessed: the likeliest, that one first. */
  readonly guesses?: readonly EncodingGuess[];
  /** The data rows in order, some at a time. Blank rows are left out. */
  rows(): AsyncIterable<readonly RawRow[]>;
}

export function requestOf(migration: Migration): ReadRequest {
  return { fields: wantedColumns(migration), input: migration.input };
}

/** Every heading that a wanted column may have. */
export function headingsOf(fields: readonly WantedColumn[]): string[] {
  return fields.flatMap(({ column, headings = [column] }) => headings);
}

/** A refusal with what else may be its cause. */
export function withHints(error: unknown, hints: readonly Message[] = []): unknown {
  if (!(error instanceof RowgraftError) || hints.length === 0) return error;
  return new Refusal(withSurroundings(errorData(error), { hints }), { cause: error });
}
