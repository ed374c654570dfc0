// The input settings that one run gives, through `--input`, the library or the upload form. They override the
// migration's own `input`.

import { parse as parseYaml } from 'yaml';
import { messageOf, RowgraftError } from '../../errors.js';
import { printable } from '../../text.js';
import type { InputSettings } from '../input-settings.js';
import { inputSettings } from './schema.js';
import { isTable, parse } from './written.js';

/** The settings whose values are lists, and those whose values are tables. */
const LISTS = new Set(['nulls', 'fill']);
const TABLES = new Set(['skip', 'limits']);

/** A migration's `input`, overridden by the settings of one run. A flag or a form gives each setting as text. */
export function withGivenInput(ofMigration: InputSettings, given: object = {}): InputSettings {
  const settings = new Map<string, unknown>();
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined) continue;
    // A name such as `limits.columns` sets one entry of a table.
    const [, key = name, inner] = /^(skip|limits)\.(.+)$/s.exec(name) ?? [];
    const read = inner === undefined ? structured(key, value) : { [inner]: value };
    const before = settings.get(key);
    settings.set(key, isTable(before) && isTable(read) ? { ...before, ...read } : read);
  }
  const value = Object.fromEntries(settings);
  const parsed = parse(inputSettings, { value, placeOf: (path) => printable(`--input ${path.join('.')}`) });
  const combined = { ...ofMigration, ...parsed };
  return parsed.limits ? { ...combined, limits: { ...ofMigration.limits, ...parsed.limits } } : combined;
}

/** Parses the text of a list or a table. Both are written as in a migration, but a list may go without its brackets. */
function structured(key: string, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (LISTS.has(key) && !value.startsWith('[')) return value === '' ? [] : value.split(',').map((item) => item.trim());
  if (!LISTS.has(key) && !TABLES.has(key)) return value;
  try {
    return parseYaml(value, { schema: 'failsafe', logLevel: 'error' });
  } catch (error) {
    const firstLine = messageOf(error).replace(/\n.*/s, '');
    throw new RowgraftError(`--input ${key}: ${printable(firstLine)}`);
  }
}

/**
 * The settings for one entry of an export: those for all files, overridden by the entry's own, such as
 * `orders.csv:dates`.
 */
export function inputForEntry(given: object | undefined, pattern: string, patterns: readonly string[]): InputSettings {
  const isFor = (name: string, entry: string): boolean => name.toLowerCase().startsWith(`${entry.toLowerCase()}:`);
  const all = Object.entries(given ?? {});
  const forAllFiles = all.filter(([name]) => !patterns.some((entry) => isFor(name, entry)));
  const forThisEntry = all
    .filter(([name]) => isFor(name, pattern))
    .map(([name, value]) => [name.slice(pattern.length + 1), value]);
  return Object.fromEntries([...forAllFiles, ...forThisEntry]);
}
