import { basename } from 'node:path';
import { RowgraftError } from '../errors.js';
import type { LoadedMigration } from '../input/migration/load.js';
import type { CodeRefs } from '../input/migration/user-code.js';
import type { Reading } from '../input/opened-file.js';
import { storedMessages } from '../ledger/earlier-texts.js';
import type { IdSpace } from '../ledger/writes/external-ids.js';
import type { Ledger } from '../ledger/ledger.js';
import { pinnedText } from '../ledger/runs/runs.js';
import { withSurroundings } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { Migration, RunArguments } from '../migrate/definition/migration.js';
import type { MigrationSource } from '../migrate/definition/parse.js';
import { type Diagram, diagramOf } from '../migrate/plan/diagram.js';
import { describeMatching } from '../migrate/plan/matching.js';
import type { Plan } from '../migrate/plan/plan.js';
import { scopeKey } from '../model/scope.js';
import { EXTERNAL_ID } from '../model/virtual-columns.js';
import { planWarnings } from '../operations/prepare/plan-warnings.js';
import type { NamedIds } from '../writer/flush/sequences.js';

/** What is settled of one of a run's files. */
export interface PinnedFile {
  readonly name: string;
  /** The entry under `files` that has picked it. */
  readonly pattern?: string;
  /** Its rows are those above `after`, up to `last`, of which the run has `read` so many. */
  readonly after: number;
  readonly last: number;
  readonly read: number;
  readonly migration: Migration;
  readonly reading: Reading;
  readonly code: CodeRefs;
  /** The fields whose text goes to a shim. */
  readonly shimmed?: readonly string[];
  readonly diagram: Diagram;
  readonly planWarnings: readonly Message[];
  /** How each type's records are matched. */
  readonly matching: readonly string[];
  /** The places of the columns that no field reads. */
  readonly unmapped: readonly number[];
  /** As `scopeKey` gives it. */
  readonly scope: string;
  /** Where the ids that it gives or seeks are kept. */
  readonly idSpaces: readonly IdSpace[];
}

/** What `absent` does to one table. */
export interface AbsentRule {
  /** The indexes of the files that give its records. The first one's model, scope and session apply. */
  readonly files: readonly number[];
  readonly table: string;
  readonly relation: string;
  /** By column, in canonical text. With none, records are deleted. */
  readonly values?: Readonly<Record<string, string | null>>;
  /** The columns that are set to the time, where they are empty. */
  readonly times?: readonly string[];
  /** If it has any, only the records that one of these references leads from to a matched record are judged. */
  readonly holders: readonly { readonly reference: string; readonly relation: string }[];
  /** If given, only the records that have an id in it are judged. */
  readonly space?: IdSpace;
}

/** What is settled when a run is enqueued, and holds for every worker and every retry. It holds no code. */
export interface Pinned {
  /** The name of the migration's file, if it has one. */
  readonly migrationName?: string;
  /** In the order of their rows. */
  readonly files: readonly PinnedFile[];
  readonly namedIds: NamedIds;
  /** Whether the `extract` hooks are called. */
  readonly extracts: boolean;
  readonly batchSize: number;
  /** The user has set no size, so a batch may hold several chunks of the input. */
  readonly batchesGrow?: boolean;
  readonly maxFailures?: number;
  /** The schemas in which the run's tables are looked for, whatever a worker's own settings. */
  readonly searchPath: string;
  /** The one that it was enqueued under, in which its journal spells ranges and arrays of times. */
  readonly timeZone?: string;
  /** Its journal spells and hashes values under the server's own settings, as in version 1. */
  readonly hasServerFormats?: boolean;
  /** The headings that this run has named for itself. */
  readonly givenColumns?: RunArguments['columns'];
  /** And its own settings for reading. */
  readonly givenInput?: RunArguments['input'];
  readonly absent: readonly AbsentRule[];
  readonly allowAbsent?: boolean;
  /** For a dry run: what the real one needs besides. */
  readonly forConfirming?: {
    /** For each file. */
    readonly schemas: readonly (LoadedMigration['schema'] | null)[];
    readonly journal: boolean;
    readonly idempotencyKey?: string;
  };
  readonly warnings: readonly Message[];
}

export async function readPinned(ledger: Ledger, run: string): Promise<Pinned> {
  const text = await pinnedText(ledger, run);
  if (text === undefined) throw new RowgraftError(`the run ${run} is no longer in the ledger`);
  return parsePinned(text);
}

export function parsePinned(text: string): Pinned {
  const pinned = withFiles(JSON.parse(text));
  const files = pinned.files.map((file) => ({
    ...file,
    planWarnings: storedMessages(file.planWarnings),
    reading: { ...file.reading, hints: storedMessages(file.reading.hints) },
  }));
  return { ...pinned, files, warnings: storedMessages(pinned.warnings) };
}

/** Version 1 had one file's parts at the top. A worker of that release would ignore a scope, and must not find them. */
function withFiles(pinned: Pinned & PinnedFile & { version?: 1 }): Pinned {
  if (pinned.version !== 1) return pinned;
  const { version: _, migration, reading, code, diagram, planWarnings, ...rest } = pinned;
  const added = {
    name: '',
    after: 0,
    last: Number.MAX_SAFE_INTEGER,
    read: 0,
    matching: [],
    unmapped: [],
    scope: '{}',
    idSpaces: [],
  };
  const file: PinnedFile = {
    ...added,
    reading,
    code,
    diagram,
    planWarnings,
    migration: { ...migration, params: {}, scope: [], session: {}, columns: [], absent: [] },
  };
  return { ...rest, files: [file], absent: [], hasServerFormats: true };
}

/** Whether its migration has `files`. */
export function isOfExport({ files }: Pinned): boolean {
  return files[0]!.pattern !== undefined;
}

export function fileIndexAt({ files }: Pinned, row: number): number {
  let [low, high] = [0, files.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (row > files[middle]!.last) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function fileAt(pinned: Pinned, row: number): PinnedFile {
  return pinned.files[fileIndexAt(pinned, row)]!;
}

export function paramsOf({ files }: Pinned): Record<string, string> {
  return Object.fromEntries(files.flatMap(({ migration }) => Object.entries(migration.params)));
}

/** What is pinned of a plan, to be used without compiling it again. */
export function describePlan(
  plan: Plan,
): Pick<PinnedFile, 'diagram' | 'planWarnings' | 'matching' | 'unmapped' | 'scope' | 'idSpaces'> {
  const { model, migration, unmapped, parts } = plan;
  const scope = scopeKey(model, migration.scope);
  const withIds = new Set(
    parts.flatMap(({ shape }) => (shape.columns.includes(EXTERNAL_ID) ? shape.type.spec.table : [])),
  );
  const idSpaces = [...withIds].map((relation) => ({ source: migration.source!, scope, relation }));
  return {
    diagram: diagramOf(plan),
    planWarnings: planWarnings(plan),
    matching: describeMatching(plan),
    unmapped,
    scope,
    idSpaces,
  };
}

/** A line about one file, under its name if the run has others. */
export function inFile({ name, pattern }: PinnedFile, line: string): string {
  return pattern === undefined ? line : `${name}: ${line}`;
}

export function aboutFile({ name, pattern }: Pick<PinnedFile, 'name' | 'pattern'>, data: Message): Message {
  return pattern === undefined ? data : withSurroundings(data, { inFile: name });
}

export function migrationName(source: MigrationSource): string | undefined {
  return typeof source === 'string' ? basename(source) : undefined;
}
