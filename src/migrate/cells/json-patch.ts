import { badValue } from '../../model/values/invalid-value.js';
import { decimalText } from '../../model/values/numbers.js';
import { type Json, JsonObject, jsonText, parseJson } from './json-values.js';

/** A change to one key of a JSON document. */
export interface JsonPatch {
  readonly keys: readonly string[];
  /** As JSON. Null removes the key. */
  readonly value: string | null;
  /** It replaces no value that is there. */
  readonly onlyFills: boolean;
}

/** A document with the patches applied: the same text if they change nothing. Throws `InvalidValue`. */
export function patched(text: string | null, patches: readonly JsonPatch[], isBinary: boolean): string | null {
  const root = objectAt(text === null ? null : parseJson(text), []);
  const before = jsonbText(root);
  for (const patch of patches) apply(root, patch);
  const after = jsonbText(root);
  if (after === before) return text;
  return isBinary ? after : jsonText(root);
}

function objectAt(value: Json, keys: readonly string[]): JsonObject {
  if (value === null || value instanceof JsonObject) return value ?? new JsonObject();
  throw badValue('stored-json-not-an-object', jsonText(value), { keys });
}

function apply(object: JsonObject, patch: JsonPatch, depth = 0): void {
  const { keys, value, onlyFills } = patch;
  const { entries } = object;
  const key = keys[depth]!;
  const at = entries.findLastIndex(([name]) => name === key);
  const old = entries[at]?.[1] ?? null;
  const set = (item: Json): void => void (entries[at === -1 ? entries.length : at] = [key, item]);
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
 * As jsonb prints itself, so that equal documents are equal texts: keys by length and then by bytes, and no exponents.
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
