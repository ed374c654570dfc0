// Sets and removes keys in a stored JSON document, for paths that go on past a json column. The other keys are kept.

import { badValue } from '../../model/values/invalid-value.js';
import { decimalText } from '../../model/values/numbers.js';
import { type Json, JsonObject, jsonText, parseJson } from './json-values.js';

/** A change to one key of a JSON document. */
export interface JsonPatch {
  /** The path to the key, from the root of the document. */
  readonly keys: readonly string[];
  /** The new value, as JSON. Null removes the key. */
  readonly value: string | null;
  /** The value is a default, which replaces no value that is already there. */
  readonly onlyFills: boolean;
}

/**
 * Applies patches to a document, and returns the same text if they change nothing. `isBinary` is for a jsonb column.
 * Throws `InvalidValue` if a patch leads through a value that is not an object.
 */
export function applyJsonPatches(text: string | null, patches: readonly JsonPatch[], isBinary: boolean): string | null {
  const root = objectAt(text === null ? null : parseJson(text), []);
  const before = jsonbText(root);
  for (const patch of patches) apply(root, patch);
  const after = jsonbText(root);
  if (after === before) return text;
  return isBinary ? after : jsonText(root);
}

/**
 * The object that a patch goes into. A missing object is made. `keys` is the path to the value, which a message shows.
 */
function objectAt(value: Json, keys: readonly string[]): JsonObject {
  if (value === null) return new JsonObject();
  if (value instanceof JsonObject) return value;
  throw badValue('stored-json-not-an-object', jsonText(value), { keys });
}

function apply(object: JsonObject, patch: JsonPatch, depth = 0): void {
  const { keys, value, onlyFills } = patch;
  const { entries } = object;
  const key = keys[depth]!;
  // Where a key is repeated, PostgreSQL reads the last entry.
  const index = entries.findLastIndex(([name]) => name === key);
  const old = entries[index]?.[1] ?? null;
  const set = (item: Json): void => {
    if (index === -1) entries.push([key, item]);
    else entries[index] = [key, item];
  };
  if (depth === keys.length - 1) {
    if (value === null) entries.splice(0, Infinity, ...entries.filter(([name]) => name !== key));
    else if (!onlyFills || old === null) set(parseJson(value));
  } else if (value !== null || old instanceof JsonObject) {
    const inner = objectAt(old, keys.slice(0, depth + 1));
    set(inner);
    apply(inner, patch, depth + 1);
  }
}

const ANY_NUMBER = { name: '', kind: 'decimal', sqlType: 'numeric', castType: 'numeric', nullable: true } as const;

/**
 * Prints a value as jsonb does, so that equal documents are equal texts. Keys sort by length and
 * then by bytes, and numbers have no exponent.
 */
function jsonbText(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(jsonbText).join(', ')}]`;
  if (value instanceof JsonObject) {
    const entries = Array.from(new Map(value.entries), ([key, item]) => ({ bytes: Buffer.from(key), key, item }));
    entries.sort((a, b) => a.bytes.length - b.bytes.length || Buffer.compare(a.bytes, b.bytes));
    return `{${entries.map(({ key, item }) => `${JSON.stringify(key)}: ${jsonbText(item)}`).join(', ')}}`;
  }
  return typeof value === 'object' && value?.kind === 'number' ? decimalText(ANY_NUMBER, value.text) : jsonText(value);
}
