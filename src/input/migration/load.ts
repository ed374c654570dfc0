// Reads a migration and the files that it names, and has migrate/definition/ parse them. Paths are relative to the
// migration's file, or to the working folder if the migration is an object.

import { dirname, isAbsolute, join } from 'node:path';
import { RowgraftError } from '../../errors.js';
import { placesOf } from '../../migrate/cells/headings.js';
import { wantedColumns } from '../../migrate/definition/columns.js';
import { fileEntries, isExport, withSharedKeys } from '../../migrate/definition/files.js';
import { inputForEntry } from '../../migrate/definition/given-input.js';
import type { Migration, RunArguments } from '../../migrate/definition/migration.js';
import { declaredParameters } from '../../migrate/definition/parameters.js';
import { INCLUDABLE, type Includes, type MigrationSource, parseMigration } from '../../migrate/definition/parse.js';
import type { Written } from '../../migrate/definition/written.js';
import { namesOfWrittenTypes } from '../../migrate/plan/paths.js';
import { asDeclaredModel } from '../../model/public-model.js';
import { readText } from '../files.js';
import { type CodeRefs, importDefault, type ModuleRef, moduleRef } from './user-code.js';
import { readYaml } from './yaml-file.js';

/** One entry of an export's `files`. */
export interface ExportEntry {
  /** The name or pattern that picks the entry's files. */
  readonly pattern: string;
  /** Where the entry is written, for messages. */
  readonly place: string;
  readonly optional: boolean;
}

export interface LoadedMigration {
  readonly migration: Migration;
  /** SQL to run if the target's table does not exist. */
  readonly schema?: { readonly path: string; readonly sql: string };
  readonly code: CodeRefs;
  /** Set if the migration is that of one entry of an export. */
  readonly entry?: ExportEntry;
}

/** A migration that has been read, but not yet parsed. */
interface Unparsed {
  readonly written: Written;
  /** The folder to which the paths under a key are relative. */
  readonly folderOf: (key: string) => string;
  readonly entry?: ExportEntry;
  /** The path of the export's shims, if the entry also has shims of its own. */
  readonly sharedShims?: string;
}

const MODULE_PATH = /\.[cm]?[jt]s$/;

function writtenAs(name: string, value: unknown): Written {
  return { value, placeOf: (keys) => (keys.length > 0 ? `${name}: ${keys.join('.')}` : name) };
}

async function readWritten(path: string): Promise<Written> {
  return MODULE_PATH.test(path) ? writtenAs(path, await importDefault(path)) : readYaml(path);
}

async function writtenMigration(source: MigrationSource): Promise<Written> {
  const written = typeof source === 'string' ? await readWritten(source) : writtenAs('the migration', source);
  if (written.value != null) return written;
  throw new RowgraftError(`${written.placeOf([])} is empty: a migration needs a \`target\` and \`fields\``);
}

function pathFrom(folder: string, name: string): string {
  return isAbsolute(name) ? name : join(folder, name);
}

/** Reads one migration for each entry of an export, or else just the migration itself. */
async function readUnparsed(source: MigrationSource): Promise<Unparsed[]> {
  const outer = await writtenMigration(source);
  const folder = typeof source === 'string' ? dirname(source) : '.';
  if (!isExport(outer)) return [{ written: outer, folderOf: () => folder }];
  const { shims } = outer.value as { shims?: unknown };
  const migrations: Unparsed[] = [];
  for (const { pattern, place, given } of fileEntries(outer)) {
    const path = typeof given.value === 'string' ? pathFrom(folder, given.value) : undefined;
    const inner = path ? await writtenMigration(path) : given;
    const { written, isOwn, optional } = withSharedKeys(outer, inner);
    migrations.push({
      written,
      folderOf: (key) => (path && isOwn(key) ? dirname(path) : folder),
      entry: { pattern, place, optional },
      sharedShims: isOwn('shims') && typeof shims === 'string' ? pathFrom(folder, shims) : undefined,
    });
  }
  return migrations;
}

/** What a run must be given: the parameters, each with its default or null, and the patterns under `files`. */
export async function requiredInputsOf(
  source: MigrationSource,
): Promise<{ params: Map<string, string | null>; files: string[] }> {
  const migrations = await readUnparsed(source);
  const declared = migrations.flatMap(({ written }) => [...(declaredParameters(written) ?? [])]);
  // If any entry has no default for a parameter, the run must give that parameter.
  const withoutDefault = declared.filter(([, defaultValue]) => defaultValue === null);
  return { params: new Map([...declared, ...withoutDefault]), files: patternsOf(migrations) };
}

function patternsOf(migrations: readonly Unparsed[]): string[] {
  return migrations.flatMap(({ entry }) => entry?.pattern ?? []);
}

/** Loads one migration for each entry of an export, or else just the migration itself. */
export async function loadMigrations(source: MigrationSource, run: RunArguments = {}): Promise<LoadedMigration[]> {
  const migrations = await readUnparsed(source);
  const [first] = migrations;
  if (first && !first.entry) return [await load(first, run)];

  const params = shareOut(run.params, migrations, ({ written }, name) =>
    declaredParameters(written)?.has(name) ? name : undefined,
  );
  const patterns = patternsOf(migrations);
  const inputs = patterns.map((pattern) => ({ ...inputForEntry(run.input, pattern, patterns) }));
  const loadEntries = async (columns: RunArguments['columns'][] = []): Promise<LoadedMigration[]> => {
    const loaded: LoadedMigration[] = [];
    for (const [index, unparsed] of migrations.entries()) {
      loaded.push(await load(unparsed, { params: params[index], input: inputs[index], columns: columns[index] }));
    }
    return withWrittenTypes(loaded);
  };
  const loaded = await loadEntries();
  if (Object.keys(run.columns ?? {}).length === 0) return loaded;
  // Only a parsed migration shows which columns it reads, so the entries are loaded a second time, with their columns.
  return loadEntries(shareOut(run.columns, loaded, columnIn));
}

/** Tells each scoped migration of an export which types the export writes, since each is compiled on its own. */
function withWrittenTypes(entries: readonly LoadedMigration[]): LoadedMigration[] {
  const writtenByExport = [...new Set(entries.flatMap(({ migration }) => namesOfWrittenTypes(migration)))];
  return entries.map((entry) =>
    entry.migration.scope.length > 0 ? { ...entry, migration: { ...entry.migration, writtenByExport } } : entry,
  );
}

/**
 * Gives each entry of an export the run's arguments that the entry knows. `nameIn` gives an entry's name for an
 * argument, or undefined. The first entry also gets the arguments that no entry knows, so that it refuses them.
 */
function shareOut<Entry, Value>(
  given: Readonly<Record<string, Value>> | undefined,
  entries: readonly Entry[],
  nameIn: (entry: Entry, name: string) => string | undefined,
): Record<string, Value>[] {
  const isUnknown = (name: string): boolean => entries.every((entry) => nameIn(entry, name) === undefined);
  return entries.map((entry, index) => {
    const share = new Map<string, Value>();
    for (const [name, value] of Object.entries(given ?? {})) {
      const entryName = nameIn(entry, name);
      if (entryName !== undefined) share.set(entryName, value);
      else if (index === 0 && isUnknown(name)) share.set(name, value);
    }
    return Object.fromEntries(share);
  });
}

/**
 * The column that a name given with `--column` means in a migration, if any. A name such as `orders.csv:Qty` is meant
 * for one entry of an export.
 */
export function columnIn({ migration, entry }: LoadedMigration, name: string): string | undefined {
  const namesEntry = entry && name.toLowerCase().startsWith(`${entry.pattern.toLowerCase()}:`);
  const columnName = namesEntry ? name.slice(entry.pattern.length + 1) : name;
  const known = [...wantedColumns(migration), ...migration.columns].map(({ column }) => column);
  return placesOf(known, columnName).length > 0 ? columnName : undefined;
}

async function load({ written, folderOf, entry, sharedShims }: Unparsed, run: RunArguments): Promise<LoadedMigration> {
  const given = written.value as Record<string, unknown>;
  const pathUnder = (key: string): string | undefined =>
    typeof given[key] === 'string' ? pathFrom(folderOf(key), given[key]) : undefined;

  const includes: Includes = {};
  for (const key of INCLUDABLE) {
    const names = [given[key]].flat();
    if (!names.every((name) => typeof name === 'string')) continue;
    includes[key] = await Promise.all(names.map((name) => readWritten(pathFrom(folderOf(key), name))));
  }
  const migration = parseMigration(written, includes, run);
  const schemaPath = pathUnder('schema');
  const modelPath = pathUnder('model');
  const model = modelPath === undefined ? undefined : asDeclaredModel(await importDefault(modelPath), modelPath);
  // The model's declarations travel with the migration, so workers need its module only for its hooks.
  const hasHooks = model && [...model.inner.types, ...model.inner.subtypes].some(({ hooks }) => hooks);
  const refTo = async (path: string | undefined): Promise<ModuleRef | undefined> =>
    path === undefined ? undefined : moduleRef(path);
  return {
    migration: { ...migration, declared: model?.declared },
    schema: schemaPath === undefined ? undefined : { path: schemaPath, sql: await readText(schemaPath) },
    code: {
      shims: await refTo(pathUnder('shims')),
      sharedShims: await refTo(sharedShims),
      model: await refTo(hasHooks ? modelPath : undefined),
    },
    entry,
  };
}
