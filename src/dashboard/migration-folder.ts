// The folder of migrations that the dashboard offers for uploads. A request names a migration, and never gives a path.

import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError } from '../input/files.js';
import { quoted, suggestion } from '../text.js';
import { HttpRefusal } from './refusals.js';

const LARGEST_MIGRATION = 1_000_000;
/**
 * Matches a `files` key whose first entry names a migration's file. The `files` of a package.json or tsconfig.json is a
 * list.
 */
const EXPORT_OF_MIGRATIONS =
  /\bfiles["']?\s*:[\s{]*(?:(?:#|\/\/)[^\n]*\n\s*){0,50}[^\s[:][^\n:]{0,300}:[^\n]{1,300}\.(?:ya?ml|json|[cm]?[jt]s)\b/;

/**
 * The migrations in a folder and below it. They are recognised by their text, because a listing must not run any
 * module.
 */
export async function migrationsIn(root: string | undefined): Promise<string[]> {
  if (root === undefined) return [];
  const found: string[] = [];
  const folders = [''];
  for (const folder of folders) {
    const entries = await readdir(join(root, folder), { withFileTypes: true }).catch((error: unknown) => {
      // A subfolder that cannot be read is passed over.
      if (folder === '') throw fileError('read', root, error);
      return [];
    });
    for (const entry of entries) {
      const name = folder ? `${folder}/${entry.name}` : entry.name;
      if (/^(\.|node_modules$)/.test(entry.name)) continue;
      if (entry.isDirectory()) {
        folders.push(name);
      } else if (/\.(ya?ml|json|[cm]?[jt]s)$/.test(name) && (await isMigration(join(root, name)).catch(() => false))) {
        found.push(name);
      }
    }
  }
  return found.sort();
}

async function isMigration(path: string): Promise<boolean> {
  const text = (await stat(path)).size <= LARGEST_MIGRATION ? await readFile(path, 'utf8') : '';
  return (/\btarget["']?\s*:/.test(text) && /\bfields\b/.test(text)) || EXPORT_OF_MIGRATIONS.test(text);
}

/**
 * The path of a migration that a request names. Only a name in the folder's listing is accepted, so none can lead
 * outside it.
 */
export async function migrationPath(folder: string | undefined, migration: string): Promise<string> {
  const names = await migrationsIn(folder);
  if (folder !== undefined && names.includes(migration)) return join(folder, migration);
  throw new HttpRefusal(
    404,
    `There is no migration ${quoted(migration)} in the dashboard's folder. ${suggestion(migration, names)}`,
  );
}
