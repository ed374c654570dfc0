import { RowgraftError } from '../../errors.js';
import { exportSchema, flag, SHARED_KEYS } from './schema.js';
import { isTable, parse, within, type Written } from './written.js';

/** A migration with the keys of its export in it. */
export interface FileEntry {
  readonly written: Written;
  /** Whether a key is the file's own, so that a path in it is relative to the file's migration. */
  readonly isOwn: (key: string) => boolean;
}

export function isExport({ value }: Written): boolean {
  return isTable(value) && value.files !== undefined;
}

/** An export's entries as they are written: each pattern, and its migration or the name of that. */
export function fileEntries(outer: Written): { pattern: string; place: string; given: Written }[] {
  const { files } = parse(exportSchema, outer);
  if (files.size === 0) throw new RowgraftError(`${outer.placeOf(['files'])}: name at least one file`);
  return [...files.keys()].map((pattern) => ({
    pattern,
    place: outer.placeOf(['files', pattern]),
    given: within(within(outer, 'files'), pattern),
  }));
}

/** Entry by entry, the inner table wins. `depth` is how many levels are merged. */
function merged(outer: unknown, inner: unknown, depth: number): unknown {
  if (depth === 0 || !isTable(outer) || !isTable(inner)) return inner === undefined ? outer : inner;
  const names = new Set([...Object.keys(outer), ...Object.keys(inner)]);
  const own = (table: Record<string, unknown>, name: string): unknown =>
    Object.hasOwn(table, name) ? table[name] : undefined;
  return Object.fromEntries([...names].map((name) => [name, merged(own(outer, name), own(inner, name), depth - 1)]));
}

/**
 * A list of names as it is written: a list, or one text with commas. Anything else is left for the schema to refuse.
 */
function namesIn(written: unknown): unknown {
  return typeof written === 'string' ? written.split(',').map((name) => name.trim()) : written;
}

/** Puts an export's shared keys under one file's own. */
export function underExport(outer: Written, inner: Written): FileEntry & { optional: boolean } {
  if (!isTable(inner.value) || isExport(inner))
    throw new RowgraftError(
      `${inner.placeOf([])}: expected the migration of one file, with a \`target\` and \`fields\``,
    );
  const { optional = false, ...own } = inner.value;
  const shared = outer.value as Record<string, unknown>;
  const value = { ...own };
  for (const key of SHARED_KEYS)
    value[key] = merged(shared[key], own[key] ?? undefined, key === 'model' ? 3 : key === 'input' ? 2 : 1);
  // A file's own `quiet` adds to the export's, and does not replace it.
  if (shared.quiet != null && own.quiet != null) value.quiet = [shared.quiet, own.quiet].flatMap(namesIn);
  const has = (part: unknown, [key, ...rest]: readonly PropertyKey[]): boolean =>
    key === undefined ||
    (isTable(part) ? Object.hasOwn(part, key) && has(part[key as string], rest) : part !== undefined);
  return {
    written: {
      value,
      placeOf: (path) =>
        (has(own, path) || path.length === 0 || !has(shared, path.slice(0, 1)) ? inner : outer).placeOf(path),
    },
    isOwn: (key) => own[key] != null,
    optional: parse(flag, { value: optional, placeOf: () => inner.placeOf(['optional']) }),
  };
}
