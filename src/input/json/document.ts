// Reads one JSON document as a stream of tokens, so that the whole document is never in memory.

import type { Token } from 'stream-json/core/parser.js';
import { faultData, refusal } from '../../errors.js';
import { clipped } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import type { RawRow } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import type { KeyCollector } from './keys.js';
import { RowAssembler, rowOf } from './rows.js';
import { JsonSyntaxError, type LinePart, lineParts, Scanner } from './scanner.js';

/** Follows a document's tokens, and knows where in the document the next value stands. */
export class Position {
  /** The next value's path, such as `data.items[]` for an element of an array. The root's path is empty. */
  path = '';
  /** The paths of the objects and arrays that are open. */
  private readonly open: string[] = [];

  step(token: Token): void {
    const parent = this.open.at(-1);
    if (token.name === 'keyValue') this.path = parent ? `${parent}.${token.value}` : token.value;
    else if (token.name === 'endObject' || token.name === 'endArray') this.path = this.open.pop()!;
    else if (token.name === 'startObject' || token.name === 'startArray') this.open.push(this.path);
    if (token.name === 'startArray') this.path += '[]';
  }

  get depth(): number {
    return this.open.length;
  }
}

export function beginsValue({ name }: Token): boolean {
  return name !== 'keyValue' && name !== 'endObject' && name !== 'endArray';
}

/**
 * Calls `onToken` for every token, and yields after each piece of the text. A syntax error refuses the whole file,
 * since nothing tells where the next row begins.
 */
export async function* scanDocument(
  text: TextFile,
  sizes: SizeCheck,
  onToken: (token: Token, line: number) => void,
): AsyncGenerator<void> {
  const scanner = new Scanner(sizes, onToken);
  let part: LinePart = { text: '', line: 1 };
  try {
    for await (const parts of lineParts(text.pieces())) {
      for (part of parts) {
        const { fault } = text.checked({ line: part.line, content: [] }, part.text);
        if (fault) throw refusal('unreadable-line', { file: text.name, line: part.line, reason: faultData(fault) });
        scanner.feed(part.text, part.line);
      }
      yield;
    }
    scanner.end(part.line);
    yield;
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw refusal('invalid-json', {
      file: text.name,
      line: part.line,
      detail: error.message,
      value: clipped(part.text.trim()),
    });
  }
}

/** Reads each value at `path` as a row. */
export async function* documentRows(
  text: TextFile,
  path: string,
  keys: KeyCollector,
  sizes: SizeCheck,
): AsyncGenerator<RawRow[]> {
  const position = new Position();
  const rows: RawRow[] = [];
  let assembler: RowAssembler | undefined;
  const onToken = (token: Token, line: number): void => {
    // Values that follow a root array are more rows, and must not be passed over.
    const isAfterRootArray = position.depth === 0 && path === '[]' && token.name !== 'startArray';
    if (!assembler && beginsValue(token) && (position.path === path || isAfterRootArray)) {
      assembler = new RowAssembler(sizes, line);
    }
    if (!assembler) return position.step(token);
    const value = assembler.add(token);
    if (value === undefined) return;
    const row = rowOf(value, assembler.line, keys);
    if (row) rows.push(row);
    assembler = undefined;
  };
  for await (const _ of scanDocument(text, sizes, onToken)) yield rows.splice(0);
}
