// Surveys the rows of a run's prepared files, and makes what the ledger keeps of each file. A new run surveys its files
// as it stores them. A run that is confirmed or retried surveys the rows that are in the ledger.

import { basename } from 'node:path';
import type { LoadedMigration } from '../../input/migration/load.js';
import type { StoredRow } from '../../input/opened-file.js';
import { retryingAfter } from '../../ledger/failures/failed-rows.js';
import { chunksAfter, chunksBetween } from '../../ledger/input/chunks.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { insertSpaces, spaceId } from '../../ledger/writes/external-ids.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { diagramOf } from '../../migrate/plan/diagram.js';
import { describeMatching } from '../../migrate/plan/matching.js';
import { scopeKey } from '../../model/scope.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { unpackRows } from '../../queues/payloads.js';
import { fileByIndex, fileIndexAt, type FileRange, type Pinned, type PinnedFile } from '../../run/pinned.js';
import { Survey } from '../survey/survey.js';
import { forEachFile } from './each-file.js';
import { planWarnings } from './plan-warnings.js';
import type { FileToPrepare, PreparedFile } from './prepare-run.js';

const PAGE = { rows: 2000, bytes: 8_000_000 };

/** What is pinned of a file that comes from its migration, and not from its rows. */
export function pinnedMigration({
  loaded,
  plan,
  shims,
}: PreparedFile): Omit<PinnedFile, 'name' | 'reading' | keyof FileRange> {
  const { model, migration, unmapped, parts } = plan;
  const scope = scopeKey(model, migration.scope);
  const tablesWithIds = new Set(
    parts.flatMap(({ shape }) => (shape.columns.includes(EXTERNAL_ID) ? shape.type.spec.table : [])),
  );
  return {
    migration,
    code: loaded.code,
    shimmed: shims?.fieldsOf(plan),
    hasMigrateHook: shims?.has('migrate'),
    diagram: diagramOf(plan),
    planWarnings: planWarnings(plan),
    matching: describeMatching(plan),
    unmapped,
    scope,
    idSpaces: [...tablesWithIds].map((relation) => ({ source: migration.source!, scope, relation })),
  };
}

export function migrationName(source: MigrationSource): string | undefined {
  return typeof source === 'string' ? basename(source) : undefined;
}

/** A stored run's files, to be prepared again: under their own migrations, or under `migrations`, one for each file. */
export function storedFiles({ files }: Pinned, migrations?: readonly LoadedMigration[]): FileToPrepare[] {
  return files.map(({ name, migration, code, reading }, index) => {
    const loaded = migrations?.[index] ?? { migration, code };
    // A new migration may allow short rows. Only delimited text can have them: other formats are always padded.
    const pad = !reading.dialect || loaded.migration.input.ragged === 'pad';
    return { name, loaded, reading: { ...reading, pad } };
  });
}

/**
 * Pins a stored run's files again, after a survey of the rows that it has still to do. `files` are its files, freshly
 * prepared. Unless they have a new migration, only the ids that the rows name are looked for: the notation of each
 * column is already settled, and a fixed cell that is in doubt fails its own row.
 */
export async function repin(
  ledger: Ledger,
  run: Pick<Run, 'id' | 'input_cursor'>,
  pinned: Pinned,
  files: readonly PreparedFile[],
  hasNewMigration: boolean,
): Promise<Pinned> {
  const surveyed = files.map((file) => ({
    ...file,
    survey: new Survey(file.plan, file.reading, { shims: file.shims, idsOnly: !hasNewMigration }),
  }));
  for await (const rows of rowsToCome(ledger, run)) {
    for (const stored of rows) surveyed[fileIndexOf(pinned, stored)]!.survey.add([stored]);
  }

  let { namedIds } = pinned;
  const repinned = await forEachFile(surveyed, async (file, index): Promise<PinnedFile> => {
    async function* rowsAgain(): AsyncGenerator<StoredRow[]> {
      for await (const rows of rowsToCome(ledger, run))
        yield rows.filter((stored) => fileIndexOf(pinned, stored) === index);
    }
    const conclusion = await file.survey.conclude(rowsAgain, namedIds);
    namedIds = conclusion.namedIds;
    const old = { ...fileByIndex(pinned, index), reading: conclusion.reading };
    return hasNewMigration ? underNewMigration(old, file) : old;
  });
  await registerIdSpaces(ledger, repinned);
  return { ...pinned, files: repinned, namedIds };
}

export async function registerIdSpaces(ledger: Ledger, files: readonly PinnedFile[]): Promise<void> {
  await insertSpaces(
    ledger,
    files.flatMap(({ idSpaces }) => idSpaces),
  );
}

function underNewMigration(old: PinnedFile, file: PreparedFile): PinnedFile {
  const fresh = pinnedMigration(file);
  // Undo must also find the ids that the run stored under its old migration.
  const idSpaces = new Map([...old.idSpaces, ...fresh.idSpaces].map((space) => [spaceId(space), space]));
  return { ...old, ...fresh, idSpaces: [...idSpaces.values()] };
}

function fileIndexOf(pinned: Pinned, [row]: StoredRow): number {
  return fileIndexAt(pinned, row);
}

/** The rows that are being retried, and then the stored input that the run has not reached. */
async function* rowsToCome(ledger: Ledger, run: Pick<Run, 'id' | 'input_cursor'>): AsyncGenerator<StoredRow[]> {
  let page = await retryingAfter(ledger, run.id, 0, PAGE);
  while (page.length > 0) {
    yield page.map(({ row, line, cells }) => [row, line, cells]);
    page = await retryingAfter(ledger, run.id, page.at(-1)!.row, PAGE);
  }

  let after = run.input_cursor;
  let chunks = await chunksAfter(ledger, run.id, after);
  while (chunks.length > 0) {
    for (const { lastRow } of chunks) {
      yield (await chunksBetween(ledger, run.id, after, lastRow)).flatMap(unpackRows);
      after = lastRow;
    }
    chunks = await chunksAfter(ledger, run.id, after);
  }
}
