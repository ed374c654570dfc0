// What is "pinned" of a run: its resolved migration, how its files are read, and its options. The ledger keeps this as
// JSON, so that every worker does the same with the run, and needs neither the migration's file nor the input's.
// A resume can change the allowances, and a retry the migration. Nothing changes within an epoch. It holds no code.

import { RowgraftError } from '../errors.js';
import type { LoadedMigration } from '../input/migration/load.js';
import type { CodeRefs } from '../input/migration/user-code.js';
import type { Reading } from '../input/opened-file.js';
import { storedMessages } from '../ledger/earlier-texts.js';
import type { Ledger } from '../ledger/ledger.js';
import { pinnedText } from '../ledger/runs/runs.js';
import type { IdSpace } from '../ledger/writes/external-ids.js';
import { withSurroundings } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { Migration, RunArguments } from '../migrate/definition/migration.js';
import type { Diagram } from '../migrate/plan/diagram.js';
import type { NamedIds } from '../writer/flush/sequences.js';
import type { AbsentRule } from './absent-rule.js';

/** Where a file's rows are in the run, which numbers the rows of all its files in one series. */
export interface FileRange {
  /** The file's rows are those above `after`, up to and including `last`. */
  readonly after: number;
  readonly last: number;
  /** How many of those rows the run has taken. That is all of them, unless it was given a range of rows. */
  readonly read: number;
}

/** What is kept of a file's compiled plan, so that a summary or an undo need not compile the plan again. */
export interface PlanOutline {
  readonly diagram: Diagram;
  readonly planWarnings: readonly Message[];
  /** How each type's records are matched, in lines for people. */
  readonly matching: readonly string[];
  /** The places in the header of the columns that no field reads. */
  readonly unmapped: readonly number[];
  /** The scope's values, as `scopeKey` writes them. */
  readonly scope: string;
  /** Where the ledger keeps the `@id`s that the file gives or seeks. */
  readonly idSpaces: readonly IdSpace[];
}

export interface PinnedFile extends FileRange, PlanOutline {
  readonly name: string;
  /** In an export: the entry under `files` that has picked this file. */
  readonly pattern?: string;
  readonly migration: Migration;
  readonly reading: Reading;
  /** The paths and hashes of the user's modules, by which a worker knows that it has the same code. */
  readonly code: CodeRefs;
  /** The fields whose text goes to a shim. Version 1 did not note them. */
  readonly shimmed?: readonly string[];
  /** Whether the file's modules have a `migrate` hook. Not set if it has no modules, or by earlier releases. */
  readonly hasMigrateHook?: boolean;
}

/** The server's settings under which a run sees the application's tables, whatever a worker's own settings are. */
export interface TableView {
  readonly searchPath: string;
  /** The time zone at enqueueing, in which the run's journal spells ranges and arrays of times. */
  readonly timeZone?: string;
  /** The run's journal spells and hashes values under the server's own formats, as version 1 did. */
  readonly hasServerFormats?: boolean;
}

/** How a run's rows are cut into batches. */
export interface Batching {
  readonly batchSize: number;
  /** The user has set no size, so a batch may hold several chunks of the input. */
  readonly batchesGrow?: boolean;
}

/** How far a run may go before it stops to ask. */
export interface Allowances {
  /** How many more rows may fail before the run stops. */
  readonly maxFailures?: number;
  /** Lets `absent` act, however many records it would change, and though a file has no rows. */
  readonly allowAbsent?: boolean;
}

/** What the caller said for this one run. It is already applied to the files' migrations, and is kept for a retry's. */
export interface GivenArguments {
  readonly givenColumns?: RunArguments['columns'];
  readonly givenInput?: RunArguments['input'];
}

/** What a dry run keeps for the real run that confirming it will make. */
export interface ForConfirming {
  /** For each file: its migration's `schema`, which the dry run has rolled back. */
  readonly schemas: readonly (LoadedMigration['schema'] | null)[];
  readonly journal: boolean;
  readonly idempotencyKey?: string;
}

/**
 * The stored JSON is flat, so the parts are joined by extension. A function should take only the part that it needs.
 */
export interface Pinned extends TableView, Batching, Allowances, GivenArguments {
  /** The name of the migration's file, if it has one. */
  readonly migrationName?: string;
  /** In the order of their rows. There is always at least one. */
  readonly files: readonly PinnedFile[];
  /** The highest id that the rows name for each sequence, so that generated ids keep clear of them. */
  readonly namedIds: NamedIds;
  /** Whether the `extract` hooks are called. */
  readonly extracts: boolean;
  readonly absent: readonly AbsentRule[];
  readonly forConfirming?: ForConfirming;
  /**
   * The parameters of the call that made the run, defaults included, against which a reused idempotency key is held.
   * The files' own can differ: an optional file may be missing, and a retry may add some. Versions 1 and 2 did not keep
   * them.
   */
  readonly paramsOfCall?: Readonly<Record<string, string>>;
  /** The warnings that were known when the run was enqueued. */
  readonly warnings: readonly Message[];
}

type WithFiles = Pick<Pinned, 'files'>;

export async function readPinned(ledger: Ledger, run: string): Promise<Pinned> {
  const text = await pinnedText(ledger, run);
  if (text === undefined) throw new RowgraftError(`the run ${run} is no longer in the ledger`);
  return parsePinned(text);
}

/** Reads what any version of the ledger has pinned. */
export function parsePinned(text: string): Pinned {
  const stored = JSON.parse(text) as Pinned | PinnedInVersion1;
  const pinned = 'version' in stored ? fromVersion1(stored) : stored;
  const files = pinned.files.map((file) => ({
    ...file,
    planWarnings: storedMessages(file.planWarnings),
    reading: { ...file.reading, hints: storedMessages(file.reading.hints) },
  }));
  return { ...pinned, files, warnings: storedMessages(pinned.warnings) };
}

/**
 * Version 1 had one file, whose parts stood at the top. Later versions must never put them there again: a worker of
 * that release would take such a run, and ignore its scope.
 */
type PinnedInVersion1 = Omit<Pinned, 'files' | 'absent'> &
  Pick<PinnedFile, 'migration' | 'reading' | 'code' | 'diagram' | 'planWarnings'> & { readonly version: 1 };

function fromVersion1(stored: PinnedInVersion1): Pinned {
  const { version: _version, migration, reading, code, diagram, planWarnings, ...rest } = stored;
  const file: PinnedFile = {
    name: '',
    after: 0,
    last: Number.MAX_SAFE_INTEGER,
    read: 0,
    matching: [],
    unmapped: [],
    scope: '{}',
    idSpaces: [],
    reading,
    code,
    diagram,
    planWarnings,
    migration: { ...migration, params: {}, scope: [], session: {}, columns: [], absent: [] },
  };
  return { ...rest, files: [file], absent: [], hasServerFormats: true };
}

/** The file at an index that the run itself has given out, such as one in a rule of `absent`. */
export function fileByIndex({ files }: WithFiles, index: number): PinnedFile {
  const file = files[index];
  if (!file) throw new Error(`the run has no file number ${index}`);
  return file;
}

/** Whether the run's migration has `files`. */
export function isOfExport(pinned: WithFiles): boolean {
  return fileByIndex(pinned, 0).pattern !== undefined;
}

/** The index of the file that a row is in. An export can have thousands of files, hence the binary search. */
export function fileIndexAt(pinned: WithFiles, row: number): number {
  let low = 0;
  let high = pinned.files.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (row > fileByIndex(pinned, middle).last) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function fileAt(pinned: WithFiles, row: number): PinnedFile {
  return fileByIndex(pinned, fileIndexAt(pinned, row));
}

/** The name of the table of which each of a file's rows gives one record. */
export function targetTableOf({ diagram }: PinnedFile): string {
  return diagram.tables[0]!;
}

/** The values of the parameters of all of a run's migrations. */
export function paramsOf(files: readonly { readonly migration: Migration }[]): Record<string, string> {
  return Object.fromEntries(files.flatMap(({ migration }) => Object.entries(migration.params)));
}

/** Puts a message about one file under that file's name, if the run is of an export. */
export function aboutFile({ name, pattern }: Pick<PinnedFile, 'name' | 'pattern'>, data: Message): Message {
  return pattern === undefined ? data : withSurroundings(data, { inFile: name });
}
