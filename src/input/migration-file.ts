import { access } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { messageOf, RowgraftError } from '../errors.js';
import { INCLUDABLE, type Includes, parseMigration, type Written } from '../migrate/definition.js';
import type { Migration } from '../migrate/migration.js';
import { fileError, readText } from './files.js';
import { readYaml } from './yaml-file.js';

export interface LoadedMigration {
  readonly migration: Migration;
  /** SQL to run if the target's table does not exist. */
  readonly schema?: { readonly path: string; readonly sql: string };
}

const MODULE = /\.[cm]?[jt]s$/;

/** The default export of a user's TypeScript or JavaScript module. */
export async function importDefault(path: string): Promise<unknown> {
  await access(path).catch((error: unknown) => Promise.reject(fileError('read', path, error)));
  const { createJiti } = await import('jiti');
  try {
    return await createJiti(import.meta.url, { moduleCache: false }).import(resolve(path), { default: true });
  } catch (error) {
    throw new RowgraftError(`cannot load ${path}: ${messageOf(error).split('\nRequire stack')[0]}`, { cause: error });
  }
}

async function readWritten(path: string): Promise<Written> {
  if (!MODULE.test(path)) return readYaml(path);
  return {
    value: await importDefault(path),
    placeOf: (keys) => (keys.length > 0 ? `${path}: ${keys.join('.')}` : path),
  };
}

/** Reads a migration and the files that it names, which are relative to it. */
export async function loadMigration(path: string): Promise<LoadedMigration> {
  const written = await readWritten(path);
  if (written.value === null)
    throw new RowgraftError(`${path} is empty: a migration needs a \`target\` and \`fields\``);
  const beside = (name: string): string => (isAbsolute(name) ? name : join(dirname(path), name));
  const given = written.value as Record<string, unknown>;

  const includes: Includes = {};
  for (const key of INCLUDABLE) {
    const names = [given[key]].flat();
    if (!names.every((name) => typeof name === 'string')) continue;
    includes[key] = await Promise.all(names.map((name) => readWritten(beside(name))));
  }
  const migration = parseMigration(written, includes);
  if (typeof given.schema !== 'string') return { migration };
  return { migration, schema: { path: beside(given.schema), sql: await readText(beside(given.schema)) } };
}
