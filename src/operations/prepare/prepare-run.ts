// The one way to prepare a run. Enqueueing, a dry run, confirming, a retry and the matching of an upload all come
// through `prepareRun`, so that each checks a migration against the tables in the same way, and compiles the same plan
// from it.

import { RowgraftError } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import type { Reading } from '../../input/opened-file.js';
import type { Message } from '../../messages/message.js';
import { type Plan, shapesOf } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import { checkScope } from '../../model/scope.js';
import type { TypeSpec } from '../../model/spec.js';
import { withSession } from '../../postgres/connection/settings.js';
import { type Connection, searchPathOf, setSearchPath } from '../../postgres/sql.js';
import { withTemporarySequences } from '../../postgres/temporary-sequences.js';
import { writtenTypes } from '../../run/plans.js';
import { cataloguesFor, planFor } from '../../run/tables.js';
import { bindCode, hasCode } from '../../run/user-modules.js';
import { WritePlan } from '../../writer/plan/write-plan.js';
import { checkPrivileges, checkSession, checkTenants, refuseView } from './checks.js';
import { forEachFile } from './each-file.js';
import { ensureTables } from './schema-file.js';

/** A file with its migration. Only its header need have been read. */
export interface FileToPrepare {
  readonly name: string;
  readonly loaded: LoadedMigration;
  readonly reading: Reading;
}

/** What preparing adds to a file. */
export interface Preparation {
  /** The tables as the migration's `session` sees them. */
  readonly catalogue: readonly TypeSpec[];
  readonly plan: Plan;
  /** The file's hooks, if it has any and they were loaded. */
  readonly shims?: BoundShims;
}

export type PreparedFile = FileToPrepare & Preparation;

export interface PrepareOptions {
  /** For a run that is already stored: the search path that it was enqueued under. */
  readonly searchPath?: string;
  /** Whether to load the user's modules into this process. They need no second check if the run already has them. */
  readonly loadsCode: boolean;
  /** The `extract` hooks will be called, so the modules that are loaded must have one. */
  readonly extracts?: boolean;
  /** The transaction is a dry run's, whose new records must not use up the application's sequences. */
  readonly isDry?: boolean;
}

/**
 * Creates any missing tables from the migrations' `schema`, and compiles each file's plan. It refuses a migration that
 * could save no row, or would save the wrong ones. `connection` must be in a transaction. The warnings hold only for a
 * dry run.
 */
export async function prepareRun<File extends FileToPrepare>(
  connection: Connection,
  files: readonly File[],
  { searchPath, loadsCode, extracts = false, isDry = false }: PrepareOptions,
): Promise<{ files: (File & Preparation)[]; dryWarnings: readonly Message[] }> {
  if (searchPath !== undefined) await setSearchPath(connection, searchPath);
  const planned = await planFiles(connection, files);
  const { files: final, warnings } = isDry ? await forDryRun(connection, planned) : { files: planned, warnings: [] };
  // Hooks are bound to one plan's model, so they come last.
  return { files: loadsCode ? await withShims(final, extracts) : final, dryWarnings: warnings };
}

async function planFiles<File extends FileToPrepare>(
  connection: Connection,
  files: readonly File[],
): Promise<(File & Preparation)[]> {
  // The files that one pattern has picked share a migration.
  const migrations = new Set(files.map(({ loaded }) => loaded));
  const schemasRun = new Set<string>();
  for (const loaded of migrations) await ensureTables(connection, loaded, schemasRun);
  for (const { migration } of migrations) await checkSession(connection, migration.session);

  const view = { searchPath: await searchPathOf(connection) };
  const catalogues = await cataloguesFor(
    connection,
    view,
    files.map(({ loaded }) => loaded.migration),
  );
  const checked = await forEachFile(files, async (file, index) => {
    const { migration } = file.loaded;
    const catalogue = catalogues[index]!;
    await refuseView(connection, catalogue, migration);
    const plan = planFor(catalogue, migration, file.reading);
    const tables = new WritePlan(shapesOf(plan)).tables.map(({ type }) => type);
    checkPrivileges(plan, tables);
    return { file: { ...file, catalogue, plan }, model: plan.model, scope: migration.scope, tables };
  });
  checkScope(checked);

  const plans = checked.map(({ file }) => file.plan);
  const writtenTables = new Set(plans.flatMap(writtenTypes).map(({ spec }) => spec.table));
  const onePerMigration = new Map(plans.map((plan) => [plan.migration, plan]));
  for (const [{ session }, plan] of onePerMigration) {
    await withSession(connection, session, () => checkTenants(connection, plan, writtenTables));
  }
  return checked.map(({ file }) => file);
}

/** Plans the files again, on catalogues in which the written tables draw on temporary sequences. */
async function forDryRun<File extends PreparedFile>(
  connection: Connection,
  files: readonly File[],
): Promise<{ files: File[]; warnings: readonly Message[] }> {
  const written = new Set(files.flatMap(({ plan }) => writtenTypes(plan)).map(({ name }) => name));
  const { catalogues, warnings } = await withTemporarySequences(
    connection,
    files.map(({ catalogue }) => catalogue),
    {
      isWritten: ({ name }) => written.has(name),
      // A shim may make a record of any type.
      mayWriteOthers: files.some(({ loaded }) => hasCode(loaded.code)),
      namesIds: files.some(({ plan }) => namesIds(plan, written)),
    },
  );
  const replanned = files.map((file, index) => {
    const catalogue = catalogues[index]!;
    return { ...file, catalogue, plan: planFor(catalogue, file.loaded.migration, file.reading) };
  });
  return { files: replanned, warnings };
}

/** Whether the migration fills a generated id of one of the tables, or a foreign key to one of them. */
function namesIds(plan: Plan, tables: ReadonlySet<string>): boolean {
  return shapesOf(plan).some(({ type, columns }) =>
    columns.some(
      ({ name, sequence }) =>
        (sequence !== undefined && tables.has(type.name)) ||
        type.spec.foreignKeys.some((key) => key.columns.includes(name) && tables.has(key.referencedTable)),
    ),
  );
}

async function withShims<File extends PreparedFile>(files: readonly File[], extracts: boolean): Promise<File[]> {
  const bound: File[] = [];
  for (const file of files) {
    const { code } = file.loaded;
    bound.push(hasCode(code) ? { ...file, shims: await bindCode(file.plan, code) } : file);
  }
  if (extracts && !bound.some(({ shims }) => shims?.has('extract'))) {
    throw new RowgraftError("there is nothing to extract: the migration's shims have no `extract` hook");
  }
  return bound;
}
