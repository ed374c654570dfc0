// Hashes, finds and imports the modules that a migration names: its shims and its model. A run stores only each
// module's path and hash, and a worker must find the same code on its own disk.

import { createHash } from 'node:crypto';
import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, RowgraftError } from '../../errors.js';
import type { UserCode } from '../../migrate/row/shims.js';
import { asDeclaredModel } from '../../model/public-model.js';
import { fileError } from '../files.js';

/** A user's module as a run knows it. The code itself never goes into the ledger or a queue. */
export interface ModuleRef {
  readonly path: string;
  /** The hash covers the module and the files that it imports by relative paths. */
  readonly hash: string;
}

export interface CodeRefs {
  readonly shims?: ModuleRef;
  /** The shims of a whole export, which apply under the `shims` of one of its entries. */
  readonly sharedShims?: ModuleRef;
  readonly model?: ModuleRef;
}

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*['"](\.\.?\/[^'"]*)['"]/g;
const ENDINGS = ['', '.ts', '.js', '.mts', '.mjs', '.cjs', '.json', '/index.ts', '/index.js'];

const isFile = (path: string): Promise<boolean> =>
  stat(path).then(
    (found) => found.isFile(),
    () => false,
  );

async function importedFile(from: string, specifier: string): Promise<string | undefined> {
  const path = resolve(dirname(from), specifier);
  for (const candidate of [...ENDINGS.map((ending) => path + ending), path.replace(/\.([cm]?)js$/, '.$1ts')]) {
    if (await isFile(candidate)) return candidate;
  }
  return undefined;
}

export async function moduleRef(path: string): Promise<ModuleRef> {
  const hash = createHash('sha256');
  const files = new Set([resolve(path)]);
  for (const file of files) {
    const text = await readFile(file, 'utf8').catch((error: unknown) => Promise.reject(fileError('read', file, error)));
    // A checkout on Windows has the same code with other line ends.
    hash.update(text.replaceAll('\r\n', '\n')).update('\0');
    for (const [, specifier] of text.matchAll(RELATIVE_IMPORT)) {
      const imported = await importedFile(file, specifier!);
      // The outer loop also comes to the files that are added here.
      if (imported) files.add(imported);
    }
  }
  return { path: resolve(path), hash: hash.digest('hex') };
}

export function modulePaths(migrations: readonly CodeRefs[]): string[] {
  const refs = migrations.flatMap(({ shims, sharedShims, model }) => [shims, sharedShims, model]);
  return [...new Set(refs.flatMap((ref) => ref?.path ?? []))];
}

/**
 * Finds a run's modules by their file names and hashes, and returns undefined if any is missing. It looks under
 * `folder`, and with `triesOriginalPath` also where each module was when the run was enqueued.
 */
export async function locateCode(
  migrations: readonly CodeRefs[],
  folder: string | undefined,
  triesOriginalPath: boolean,
): Promise<CodeRefs[] | undefined> {
  const locate = async ({ path, hash }: ModuleRef): Promise<ModuleRef | undefined> => {
    const inFolder = folder === undefined ? [] : await filesNamed(folder, basename(path.replaceAll('\\', '/')));
    for (const candidate of triesOriginalPath ? [...inFolder, path] : inFolder) {
      const found = await moduleRef(candidate).catch(() => undefined);
      if (found?.hash === hash) return found;
    }
    return undefined;
  };
  const foundByPath = new Map<string, ModuleRef>();
  const located: CodeRefs[] = [];
  for (const refs of migrations) {
    const foundRefs: Record<string, ModuleRef> = {};
    for (const [name, ref] of Object.entries(refs) as [string, ModuleRef?][]) {
      if (!ref) continue;
      const found = foundByPath.get(ref.path) ?? (await locate(ref));
      if (!found) return undefined;
      foundByPath.set(ref.path, found);
      foundRefs[name] = found;
    }
    located.push(foundRefs);
  }
  return located;
}

async function filesNamed(root: string, name: string): Promise<string[]> {
  const found: string[] = [];
  const folders = [root];
  for (const folder of folders) {
    for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
      if (entry.name === name) found.push(join(folder, name));
      else if (entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name)) folders.push(join(folder, entry.name));
    }
  }
  return found;
}

/** The default export of a user's TypeScript or JavaScript module, read afresh. */
export async function importDefault(path: string): Promise<unknown> {
  const source = await readFile(path, 'utf8').catch((error: unknown) => Promise.reject(fileError('read', path, error)));
  const [{ createJiti }, rowgraft] = await Promise.all([
    import('jiti'),
    import(new URL('../../index.js', import.meta.url).href),
  ]);
  // The module's `import 'rowgraft'` gets this very copy of Rowgraft. Records from another copy would not be
  // recognised, and this way Rowgraft need not be installed next to the module.
  const jiti = createJiti(import.meta.url, { moduleCache: false, virtualModules: { rowgraft } });
  try {
    // The module is transpiled even if Node could import it, because Node would cache its first version for good.
    const loaded = (await jiti.evalModule(source, { filename: resolve(path), async: true, forceTranspile: true })) as {
      default?: unknown;
    };
    return loaded.default ?? loaded;
  } catch (error) {
    throw new RowgraftError(`cannot load ${path}: ${messageOf(error).split('\nRequire stack')[0]}`, { cause: error });
  }
}

export async function loadCode({ shims, sharedShims, model }: CodeRefs): Promise<UserCode> {
  return {
    shims: shims && (await importDefault(shims.path)),
    sharedShims: sharedShims && (await importDefault(sharedShims.path)),
    model: model && asDeclaredModel(await importDefault(model.path), model.path).inner,
  };
}
