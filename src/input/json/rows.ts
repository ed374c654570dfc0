// Turns JSON tokens into a row's value, and that value into cells.

import type { Token } from 'stream-json/core/parser.js';
import type { Fault } from '../../errors.js';
import { cellOf, type Json, JsonBuilder, JsonObject } from '../../migrate/cells/json-values.js';
import { type Cell, malformed, textIn } from '../../migrate/cells/source-row.js';
import { clipped } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import type { RawRow } from '../opened-file.js';
import type { KeyCollector } from './keys.js';

/** Gathers one row's tokens into a value, and checks the row against the size limits. */
export class RowAssembler {
  private readonly builder = new JsonBuilder();
  private valueCount = 0;
  private size = 0;

  constructor(
    private readonly sizes: SizeCheck,
    readonly line: number,
  ) {}

  /** Returns the row's value once it is complete, and undefined until then. */
  add(token: Token): Json | undefined {
    const length = 'value' in token && typeof token.value === 'string' ? token.value.length : 1;
    if (token.name !== 'keyValue' && !token.name.startsWith('end')) {
      this.valueCount++;
      this.sizes.check('rowValues', this.valueCount, this.line);
    }
    this.sizes.check('cellSize', length, this.line);
    this.size += length;
    this.sizes.check('rowSize', this.size, this.line);
    return this.builder.add(token);
  }
}

/** Puts an object's values at the places of their keys. Returns undefined for an empty object, which is a blank row. */
export function rowOf(value: Json, line: number, keys: KeyCollector): RawRow | undefined {
  if (!(value instanceof JsonObject)) {
    const text = textIn(cellOf(value)) || 'null';
    return unreadable(text, line, malformed('row-not-an-object', { value: clipped(text) }));
  }
  if (value.entries.length === 0) return undefined;
  const cells: Cell[] = [];
  const others = new JsonObject();
  let conflictingKey: string | undefined;
  for (const [key, item] of value.entries) {
    const place = keys.note(key, item, value, line);
    const cell = cellOf(item);
    if (place === undefined) {
      others.entries.push([key, item]);
      continue;
    }
    if (cells[place] !== undefined && textIn(cells[place]) !== textIn(cell)) conflictingKey ??= key;
    cells[place] = cell;
  }
  if (others.entries.length > 0) cells[keys.placeOfOtherKeys()] = cellOf(others);
  if (conflictingKey === undefined) return { line, content: cells };
  return { line, content: cells, fault: malformed('key-twice', { key: clipped(conflictingKey) }) };
}

/** A row that cannot be read as an object. Its text is kept, so that the failed row loses nothing. */
export function unreadable(text: string, line: number, fault: Fault): RawRow {
  return { line, content: text, fault };
}
