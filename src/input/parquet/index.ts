// Opens a Parquet file. A worker thread decodes the rows (see thread.ts), and they are then read as JSON objects are.

import { jsonIn, JsonObject } from '../../migrate/cells/json-values.js';
import { damaged } from '../bytes/archive.js';
import { fromThread } from '../bytes/thread.js';
import { openKeyed } from '../json/keyed-rows.js';
import type { KeyCollector } from '../json/keys.js';
import { rowOf } from '../json/rows.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import type { ParquetInput, ParquetRows } from './thread.js';

/** Parquet has no lines, so a row's `line` is its number in the file. */
export async function openParquet(source: Source, request: ReadRequest, sizes: SizeCheck): Promise<OpenedFile> {
  async function* rowsOf(keys: KeyCollector): AsyncGenerator<RawRow[]> {
    const input: ParquetInput = { path: source.path, name: source.name, limits: sizes.limits };
    const onDamage = (problem: string): Error => damaged(source.name, problem, 'parquet');
    const thread = new URL('./thread.js', import.meta.url);
    let line = 0;
    for await (const { names, rows } of fromThread<ParquetRows>(thread, input, source, onDamage)) {
      yield rows.flatMap((cells) => {
        const object = new JsonObject();
        cells.forEach((cell, place) => object.entries.push([names[place]!, jsonIn(cell)]));
        line++;
        return rowOf(object, line, keys) ?? [];
      });
    }
  }
  return openKeyed(source, { format: 'parquet', rowsOf }, request, sizes);
}
