// Reads JSON Lines. Each line is parsed by itself, so a broken line fails only its own row.

import type { Json } from '../../migrate/cells/json-values.js';
import { malformed } from '../../migrate/cells/source-row.js';
import { clipped } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import type { RawRow } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import type { KeyCollector } from './keys.js';
import { RowAssembler, rowOf, unreadable } from './rows.js';
import { endsLine, JsonSyntaxError, lineParts, Scanner } from './scanner.js';

export async function* lineRows(text: TextFile, keys: KeyCollector, sizes: SizeCheck): AsyncGenerator<RawRow[]> {
  const rowsOn = (content: string, line: number): RawRow[] => {
    const row = content.trim() === '' ? undefined : lineRow(content.trim(), line, keys, sizes);
    return row ? [text.checked(row, content)] : [];
  };
  let unfinished = { text: '', line: 1 };
  for await (const parts of lineParts(text.pieces())) {
    yield parts.flatMap(({ text: part, line }) => {
      const content = unfinished.text + part;
      sizes.check('rowSize', content.length, line);
      unfinished = { text: endsLine(part) ? '' : content, line };
      return endsLine(part) ? rowsOn(content, line) : [];
    });
  }
  yield rowsOn(unfinished.text, unfinished.line);
}

function lineRow(content: string, line: number, keys: KeyCollector, sizes: SizeCheck): RawRow | undefined {
  const assembler = new RowAssembler(sizes, line);
  const values: Json[] = [];
  const scanner = new Scanner(sizes, (token) => {
    const value = assembler.add(token);
    if (value !== undefined) values.push(value);
  });
  try {
    scanner.feed(content, line);
    scanner.end(line);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    return unreadable(content, line, malformed('line-not-json', { value: clipped(content), detail: error.message }));
  }
  const value = values[0];
  if (value !== undefined && values.length === 1) return rowOf(value, line, keys);
  return unreadable(content, line, malformed('line-has-several-values', { value: clipped(content) }));
}
