// Parses and prints JSON without losing anything. `JSON.parse` would round long numbers and hide repeated keys.

import { getManyValues, type Many, none } from 'stream-chain/core';
import { jsonParser, type ParserOptions, type Token } from 'stream-json/core/parser.js';
import { getOrAdd } from '../../maps.js';
import type { Cell, TypedCell } from './source-row.js';

/** A JSON value whose numbers are kept as their digits. */
export type Json = Cell | Json[] | JsonObject;

/** A JSON object as its entries in order, so that a repeated key can be seen. */
export class JsonObject {
  readonly entries: [key: string, value: Json][] = [];
}

/**
 * Returns a function that turns JSON into tokens, piece by piece. A call with no text ends the input. The function
 * throws at a syntax error.
 */
export function tokeniser(options?: ParserOptions): (text?: string) => readonly Token[] {
  const parse = jsonParser({ streamValues: false, maxDepth: Infinity, maxPackedLength: Infinity, ...options });
  return (text) => {
    const tokens = parse((text ?? none) as string);
    return tokens === none ? [] : getManyValues(tokens as Many<Token>);
  };
}

/** Puts tokens together into values. */
export class JsonBuilder {
  /** The lists and objects that have begun but not ended, the outermost first. */
  private readonly open: (Json[] | JsonObject)[] = [];
  private key = '';

  /** Takes the next token. Returns the outermost value once that is complete. */
  add(token: Token): Json | undefined {
    if (token.name === 'keyValue') {
      this.key = token.value;
      return undefined;
    }
    if (token.name === 'endObject' || token.name === 'endArray') {
      const closed = this.open.pop();
      return this.open.length === 0 ? closed : undefined;
    }
    const value = valueFor(token);
    const parent = this.open.at(-1);
    if (Array.isArray(parent)) parent.push(value);
    else parent?.entries.push([this.key, value]);
    if (isContainer(value)) this.open.push(value);
    return this.open.length === 0 ? value : undefined;
  }
}

function valueFor(token: Token): Json {
  if (token.name === 'stringValue' || token.name === 'nullValue') return token.value;
  if (token.name === 'numberValue') return { kind: 'number', text: token.value };
  if (token.name === 'startObject') return new JsonObject();
  return token.name === 'startArray' ? [] : { kind: 'json', text: String(token.name === 'trueValue') };
}

export function isContainer(value: Json): value is Json[] | JsonObject {
  return Array.isArray(value) || value instanceof JsonObject;
}

export function jsonText(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (value instanceof JsonObject) {
    return `{${value.entries.map(([key, item]) => `${JSON.stringify(key)}:${jsonText(item)}`).join(',')}}`;
  }
  return value === null || typeof value === 'string' ? JSON.stringify(value) : value.text;
}

/** A value as a cell. A list or an object becomes its JSON text. */
export function cellOf(value: Json): Cell {
  return isContainer(value) ? { kind: 'json', text: jsonText(value) } : value;
}

/** Throws if the text is not one JSON value, or nests deeper than recursion can follow. */
export function parseJson(text: string): Json {
  const tokenise = tokeniser({ maxDepth: DEEPEST_NESTING });
  const builder = new JsonBuilder();
  let value: Json | undefined;
  for (const token of tokenise(text)) value = builder.add(token);
  // The end of the input completes a bare number.
  for (const token of tokenise()) value = builder.add(token);
  return value ?? null;
}

export const DEEPEST_NESTING = 1000;

const parsed = new WeakMap<TypedCell, Json>();

/**
 * The value that a cell holds. Several fields may look into one cell of JSON, so each such cell is parsed only once.
 */
export function jsonIn(cell: Cell): Json {
  if (cell === null || typeof cell === 'string' || cell.kind !== 'json') return cell;
  return getOrAdd(parsed, cell, () => parseJson(cell.text));
}
