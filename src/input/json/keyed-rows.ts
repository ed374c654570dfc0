// Makes a table of rows that are objects, for JSON, XML and Parquet. The header is every key that any row has, and a
// nested value stays in its cell as JSON.

import type { Message } from '../../messages/message.js';
import { lineRange } from '../../migrate/input-settings.js';
import { bufferRows } from '../buffer-rows.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, Reading, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import { KeyCollector } from './keys.js';

/** Rows whose values stand under keys. */
export interface KeyedRows extends Pick<Reading, 'format' | 'path'> {
  /** Warnings that the rows may be elsewhere in the document. */
  readonly doubts?: readonly Message[];
  readonly rowsOf: (keys: KeyCollector) => AsyncIterable<RawRow[]>;
}

/** Reads all the rows at once, into a temporary file, since the header is known only after the last row. */
export async function openKeyed(
  source: Source,
  { format, path, doubts = [], rowsOf }: KeyedRows,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const keys = new KeyCollector(request, sizes);
  const { from, to } = lineRange(request.input);
  async function* inRange(): AsyncGenerator<RawRow[]> {
    for await (const rows of rowsOf(keys)) {
      yield rows.filter(({ line }) => line >= from && line <= to);
    }
  }
  const buffered = await bufferRows(source, inRange());
  const { header, lacking, warnings } = keys.conclude();
  // An unreadable row has only its text. The text goes in a cell beyond the header, where no column takes it for a
  // value.
  async function* rows(): AsyncGenerator<RawRow[]> {
    for await (const batch of buffered()) {
      yield batch.map((row) =>
        typeof row.content === 'string' ? { ...row, content: [...header.map(() => null), row.content] } : row,
      );
    }
  }
  return {
    reading: { format, header, lacking, path, pad: true },
    warnings: [...doubts, ...warnings],
    rows,
  };
}
