// An export is a migration with a `files` key, which loads a folder, an archive or a workbook in one run. This file
// lists an export's entries, and merges the export's shared keys into the migration of each entry.

import { RowgraftError } from '../../errors.js';
import { exportSchema, flag, SHARED_KEYS } from './schema.js';
import { isTable, parse, within, type Written } from './written.js';

/** The migration of one entry of an export, with the export's shared keys merged in. */
export interface FileEntry {
  readonly written: Written;
  /**
   * Whether the entry itself has a key. A path under such a key is relative to the entry's migration, not to the
   * export.
   */
  readonly isOwn: (key: string) => boolean;
}

export function isExport({ value }: Written): boolean {
  return isTable(value) && value.files !== undefined;
}

/** An export's entries as they are written. `given` is an entry's migration, or the name of that migration's file. */
export function fileEntries(outer: Written): { pattern: string; place: string; given: Written }[] {
  const { files } = parse(exportSchema, outer);
  if (files.size === 0) throw new RowgraftError(`${outer.placeOf(['files'])}: name at least one file`);
  return [...files.keys()].map((pattern) => ({
    pattern,
    place: outer.placeOf(['files', pattern]),
    given: within(within(outer, 'files'), pattern),
  }));
}

/** How many levels of a shared key's tables are merged. One level is merged for any other key. */
const MERGE_DEPTHS: Readonly<Record<string, number>> = { model: 3, input: 2 };

/** Merges two tables down to `depth` levels. Where both have an entry that is not merged, the inner table wins. */
function merged(outer: unknown, inner: unknown, depth: number): unknown {
  if (depth === 0 || !isTable(outer) || !isTable(inner)) return inner === undefined ? outer : inner;
  const names = new Set([...Object.keys(outer), ...Object.keys(inner)]);
  return Object.fromEntries(
    [...names].map((name) => [name, merged(entryOf(outer, name), entryOf(inner, name), depth - 1)]),
  );
}

/** A table's entry. Inherited properties such as `constructor` are not entries. */
function entryOf(table: Record<string, unknown>, name: string): unknown {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

/**
 * A list of names as it is written: a list, or one text with commas. Anything else is left for the schema to refuse.
 */
function namesIn(written: unknown): unknown {
  return typeof written === 'string' ? written.split(',').map((name) => name.trim()) : written;
}

/** Whether something is written at a path. A value that is not a table counts for every path below it. */
function hasPath(value: unknown, [key, ...rest]: readonly PropertyKey[]): boolean {
  if (key === undefined) return true;
  return isTable(value) ? Object.hasOwn(value, key) && hasPath(value[key as string], rest) : value !== undefined;
}

/** Merges the shared keys of an export (`outer`) into the migration of one entry (`inner`), whose own keys win. */
export function withSharedKeys(outer: Written, inner: Written): FileEntry & { optional: boolean } {
  if (!isTable(inner.value) || isExport(inner)) {
    throw new RowgraftError(
      `${inner.placeOf([])}: expected the migration of one file, with a \`target\` and \`fields\``,
    );
  }
  const { optional = false, ...entry } = inner.value;
  const shared = outer.value as Record<string, unknown>;
  const value = { ...entry };
  for (const key of SHARED_KEYS) value[key] = merged(shared[key], entry[key] ?? undefined, MERGE_DEPTHS[key] ?? 1);
  // A file's own `quiet` or `shared` adds to the export's list, and does not replace it.
  for (const key of ['quiet', 'shared']) {
    if (shared[key] != null && entry[key] != null) value[key] = [shared[key], entry[key]].flatMap(namesIn);
  }
  const placeOf: Written['placeOf'] = (path) => {
    const isFromExport = !hasPath(entry, path) && hasPath(shared, path.slice(0, 1));
    return (isFromExport ? outer : inner).placeOf(path);
  };
  return {
    written: { value, placeOf },
    isOwn: (key) => entry[key] != null,
    optional: parse(flag, { value: optional, placeOf: () => inner.placeOf(['optional']) }),
  };
}
