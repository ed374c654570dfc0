import type { Json } from '../../migrate/cells/json-values.js';
import { malformed } from '../../migrate/cells/source-row.js';
import { clipped } from '../../text.js';
import type { SizeCheck } from '../limits.js';
import type { RawRow } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import type { KeyCollector } from './keys.js';
import { RowAssembler, rowOf, unreadable } from './rows.js';
import { endsLine, JsonSyntaxError, lineParts, Scanner } from './scanner.js';

/** The rows of JSON Lines. A broken line fails alone. */
export async function* lineRows(text: TextFile, keys: KeyCollector, sizes: SizeCheck): AsyncGenerator<RawRow[]> {
  const rowsOn = (content: string, line: number): RawRow[] => {
    const row = content.trim() === '' ? undefined : lineRow(content.trim(), line, keys, sizes);
    return row ? [text.checked(row, content)] : [];
  };
  let open = { text: '', line: 1 };
  for await (const parts of lineParts(text.pieces())) {
    yield parts.flatMap(({ text: part, line }) => {
      const content = open.text + part;
      sizes.check('rowSize', content.length, line);
      open = { text: endsLine(part) ? '' : content, line };
      return endsLine(part) ? rowsOn(content, line) : [];
    });
  }
  yield rowsOn(open.text, open.line);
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
    scanner.feed(undefined, line);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    return unreadable(content, line, malformed('line-not-json', { value: clipped(content), detail: error.message }));
  }
  return values.length === 1
    ? rowOf(values[0]!, line, keys)
    : unreadable(content, line, malformed('line-has-several-values', { value: clipped(content) }));
}
