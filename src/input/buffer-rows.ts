// Keeps parsed rows in a temporary file. JSON and xlsx show their columns only at their end, and are too slow to parse
// twice.

import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { StringDecoder } from 'node:string_decoder';
import { asFileError } from './files.js';
import type { OpenedFile, RawRow } from './opened-file.js';
import { chunksOf, type Source } from './source.js';

/** Writes all the batches to a temporary file, a line of JSON each, and returns a function that reads them back. */
export async function bufferRows(
  source: Source,
  batches: AsyncIterable<readonly RawRow[]>,
): Promise<OpenedFile['rows']> {
  const path = await source.scratch();
  async function* lines(): AsyncGenerator<string> {
    for await (const rows of batches) if (rows.length > 0) yield `${JSON.stringify(rows)}\n`;
  }
  await pipeline(lines, createWriteStream(path)).catch((error: unknown) => {
    throw asFileError('write', path, error);
  });
  return async function* rows() {
    const decoder = new StringDecoder();
    let line = '';
    for await (const bytes of chunksOf({ ...source, path })) {
      const [restOfLine, ...laterLines] = decoder.write(bytes).split('\n');
      line += restOfLine;
      for (const next of laterLines) {
        yield JSON.parse(line) as RawRow[];
        line = next;
      }
    }
  };
}
