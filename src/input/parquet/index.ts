import { jsonIn, JsonObject } from '../../migrate/cells/json-values.js';
import { damaged } from '../bytes/archive.js';
import { fromThread } from '../bytes/thread.js';
import { openKeyed } from '../json/index.js';
import type { KeyCollector } from '../json/keys.js';
import { rowOf } from '../json/rows.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import type { ParquetInput, ParquetRows } from './thread.js';

/** A row's `line` is its number in the file. */
export async function openParquet(source: Source, request: ReadRequest, sizes: SizeCheck): Promise<OpenedFile> {
  async function* rowsOf(keys: KeyCollector): AsyncGenerator<RawRow[]> {
    const input: ParquetInput = { path: source.path, name: source.name, limits: sizes.limits };
    const refusal = (problem: string): Error => damaged(source.name, problem, 'parquet');
    let line = 0;
    for await (const { names, rows } of fromThread<ParquetRows>(
      new URL('./thread.js', import.meta.url),
      input,
      source,
      refusal,
    )) {
      yield rows.flatMap((cells) => {
        const object = new JsonObject();
        cells.forEach((cell, place) => object.entries.push([names[place]!, jsonIn(cell)]));
        return rowOf(object, ++line, keys) ?? [];
      });
    }
  }
  return openKeyed(source, { format: 'parquet', rowsOf }, request, sizes);
}
