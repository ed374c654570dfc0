// Reduces the values and keys of records in memory to texts, called tokens, which can be compared and indexed. Two
// records agree on a key if they have a token for it in common. `match.ts` is built on this.

import { getOrAdd } from '../maps.js';
import { canMatchOn, textIfUnset } from '../model/key-equality.js';
import { filledByReference, naturalKeysOf } from '../model/records/keys.js';
import { typeOf, valueIn } from '../model/records/state.js';
import { type Column, type Key, type KeyPart, referencedColumnOf } from '../model/types.js';
import { comparableText } from '../model/values/canonical.js';
import { InvalidValue } from '../model/values/invalid-value.js';
import { textOf } from '../model/values/typed.js';

/** How many references are followed from a key. The limit ends cycles of keys that refer to each other. */
const DEEPEST_KEY = 8;
const identities = new WeakMap<object, string>();
let identityCount = 0;

/** A token that only this very object has. */
function identityOf(object: object): string {
  return getOrAdd(identities, object, () => {
    identityCount++;
    return `#${identityCount}`;
  });
}

/** One token for all the ways in which a value can be held: `1.50` and 1.5, or a Date and its ISO form. */
export function valueToken(column: Column, value: unknown): string {
  try {
    return `=${comparableText(column, textOf(column, value))}`;
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    return `?${typeof value === 'object' ? identityOf(value as object) : String(value as string)}`;
  }
}

/**
 * The tokens of one part of a key, or none if the part is not set. A part that a reference fills has a token for each
 * way to identify the referenced record: as an object, by the referenced column, and by each of its natural keys.
 */
export function partTokens(record: object, { column, expression }: KeyPart, depth = 0): string[] {
  const filling = filledByReference(record, column);
  if (!filling) {
    const value = valueIn(record, column);
    if (value == null) return [];
    const token = valueToken(column, value);
    const ignoresCase = /^(lower|upper)\(/.test(expression ?? '') || column.castType.endsWith('citext');
    return [ignoresCase ? token.toLowerCase() : token];
  }
  const { reference, referenced } = filling;
  if (depth >= DEEPEST_KEY) return [identityOf(referenced)];
  const byColumn = partTokens(referenced, { column: referencedColumnOf(reference.foreignKey, column) }, depth + 1);
  const byKeys = naturalKeysOf(typeOf(referenced)).flatMap((key, index) =>
    keyTokens(referenced, key, depth + 1).map((token) => `${index}${token}`),
  );
  return [...new Set([identityOf(referenced), ...byColumn, ...byKeys])];
}

/** The tokens of a whole key, or none if the record cannot be matched on that key. */
export function keyTokens(record: object, key: Key, depth = 0): string[] {
  const byColumn = new Map(key.parts.map((part) => [part.column, partTokens(record, part, depth)]));
  if (!canMatchOn(key, (column) => byColumn.get(column)!.length > 0)) return [];
  return combinations(
    [...byColumn].map(([column, tokens]) => (tokens.length > 0 ? tokens : emptyPartTokens(record, column))),
  );
}

/** Makes a token of each way to take one token from every list. */
export function combinations(lists: readonly (readonly string[])[]): string[] {
  let choices: string[][] = [[]];
  for (const tokens of lists) choices = choices.flatMap((chosen) => tokens.map((token) => [...chosen, token]));
  return choices.map((tokens) => JSON.stringify(tokens));
}

/** The token of what an empty part would hold once stored, or none if the database would generate that value. */
function emptyPartTokens(record: object, column: Column): string[] {
  const text = valueIn(record, column) === null ? null : textIfUnset(column);
  if (text === undefined) return [];
  return [text === null ? 'null' : valueToken(column, text)];
}
