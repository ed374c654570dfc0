// What every format's reader is asked for (a `ReadRequest`), and what it gives back (an `OpenedFile`).

import { errorData, type Fault, Refusal, RowgraftError } from '../errors.js';
import { hasId, withSurroundings } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { Cell, FileOutline } from '../migrate/cells/source-row.js';
import { type WantedColumn, wantedColumns } from '../migrate/definition/columns.js';
import type { Migration } from '../migrate/definition/migration.js';
import type { InputSettings } from '../migrate/input-settings.js';

/** How delimited text separates and quotes its cells. */
export interface Dialect {
  readonly delimiter: string;
  /** The quote character, or an empty text where quotes have no special meaning. */
  readonly quote: string;
  readonly escape?: 'backslash';
}

/**
 * How a file is read. This is settled before the first write, and stored with the run, so its names must not change.
 */
export interface Reading extends FileOutline {
  readonly encoding?: string;
  readonly dialect?: Dialect;
  readonly headerLine?: number;
  /** For a header of several lines, the number of the first. `headerLine` is then the last. */
  readonly headerFrom?: number;
  readonly sheet?: string;
  /** Where the rows are within a JSON or XML document. */
  readonly path?: string;
  /** A short row's missing cells count as empty. Otherwise they fail the row. */
  readonly pad?: boolean;
  /** Guesses or settings that any refusal of the file must mention, since they may be its real cause. */
  readonly hints?: readonly Message[];
}

/** What a file is opened for: the columns that tell its header from its titles, and the user's settings. */
export interface ReadRequest {
  readonly fields: readonly WantedColumn[];
  readonly input: InputSettings;
  /** Opens the file even if it lacks some of the fields, so that a user can match its headings to them. */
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

/** An encoding that a file may have, with some of the file's words as they read in that encoding. */
export interface EncodingGuess {
  readonly encoding: string;
  readonly sample: string;
}

export interface OpenedFile {
  readonly reading: Reading;
  /** The warnings are complete only once the rows have been read. */
  readonly warnings: Iterable<Message>;
  /** If the encoding was guessed, the likeliest encodings. The first is the one in use. */
  readonly guesses?: readonly EncodingGuess[];
  /** Gives the data rows in order, in batches. Blank rows are left out. */
  rows(): AsyncIterable<readonly RawRow[]>;
}

export function requestOf(migration: Migration): ReadRequest {
  return { fields: wantedColumns(migration), input: migration.input };
}

/** Every heading that a wanted column may have. */
export function headingsOf(fields: readonly WantedColumn[]): string[] {
  return fields.flatMap(({ column, headings = [column] }) => headings);
}

/** Adds hints at other possible causes to a refusal. Any other error is returned as it is. */
export function withHints(error: unknown, hints: readonly Message[] = []): unknown {
  if (!(error instanceof RowgraftError) || hints.length === 0) return error;
  const data = errorData(error);
  // The encoding or the header cannot be the cause if the file is no table at all.
  if (hasId(data, 'unreadable-format')) return error;
  return new Refusal(withSurroundings(data, { hints }), { cause: error });
}
