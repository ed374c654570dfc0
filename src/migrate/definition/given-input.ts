import { parse as parseYaml } from 'yaml';
import { messageOf, RowgraftError } from '../../errors.js';
import { printable } from '../../text.js';
import type { InputSettings } from '../input-settings.js';
import { inputSettings } from './schema.js';
import { isTable, parse } from './written.js';

const LISTS = new Set(['nulls', 'fill']);
const TABLES = new Set(['skip', 'limits']);

/** A migration's `input`, under what one run gives. A flag or a form gives each setting as text. */
export function withGivenInput(own: InputSettings, given: object = {}): InputSettings {
  const settings = new Map<string, unknown>();
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined) continue;
    const [, key = name, inner] = /^(skip|limits)\.(.+)$/s.exec(name) ?? [];
    const read = inner === undefined ? structured(key, value) : { [inner]: value };
    const before = settings.get(key);
    settings.set(key, isTable(before) && isTable(read) ? { ...before, ...read } : read);
  }
  const value = Object.fromEntries(settings);
  const parsed = parse(inputSettings, { value, placeOf: (path) => printable(`--input ${path.join('.')}`) });
  return { ...own, ...parsed, ...(parsed.limits && { limits: { ...own.limits, ...parsed.limits } }) };
}

/** Lists and tables are written as in a migration, and a list may go without its brackets. */
function structured(key: string, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (LISTS.has(key) && !value.startsWith('[')) return value === '' ? [] : value.split(',').map((item) => item.trim());
  if (!LISTS.has(key) && !TABLES.has(key)) return value;
  try {
    return parseYaml(value, { schema: 'failsafe', logLevel: 'error' });
  } catch (error) {
    throw new RowgraftError(`--input ${key}: ${printable(messageOf(error).split('\n')[0]!)}`);
  }
}

/** Of an export's settings: those for all files, and over them those for one entry, written `orders.csv:dates`. */
export function inputForEntry(given: object | undefined, pattern: string, patterns: readonly string[]): InputSettings {
  const isFor = (name: string, one: string): boolean => name.toLowerCase().startsWith(`${one.toLowerCase()}:`);
  const all = Object.entries(given ?? {});
  return Object.fromEntries([
    ...all.filter(([name]) => !patterns.some((one) => isFor(name, one))),
    ...all.flatMap(([name, value]) => (isFor(name, pattern) ? [[name.slice(pattern.length + 1), value]] : [])),
  ]);
}
