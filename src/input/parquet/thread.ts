// The worker thread that decodes a Parquet file with hyparquet, one row group at a time, and serves its rows as cells.

import { workerData } from 'node:worker_threads';
import {
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetScan,
  parquetSchema,
  type SchemaElement,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { cellOf } from '../../migrate/cells/json-values.js';
import { type Cell, textIn } from '../../migrate/cells/source-row.js';
import type { Limits } from '../../migrate/input-settings.js';
import { serve } from '../bytes/thread.js';
import { notATable } from '../bytes/unsupported-formats.js';
import { SizeCheck } from '../limits.js';
import { isText, valueReader } from './values.js';

export interface ParquetInput {
  readonly path: string;
  readonly name: string;
  readonly limits: Limits;
}

export interface ParquetRows {
  readonly names: readonly string[];
  readonly rows: readonly Cell[][];
}

const CHARACTERS_AT_ONCE = 500_000;
/** The bytes that a value takes in memory, however well it packs. */
const VALUE_SIZE = 8;
/** A column that repeats one value packs to nothing, so Parquet may expand this many times more than a zip may. */
const EXTRA_EXPANSION = 20;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** An empty column's dictionary is a page of no bytes, on which the LZ4 decompressors fail. These wrappers allow it. */
const decompressors: typeof compressors = {
  ...compressors,
  LZ4: (bytes, size) => (size === 0 ? new Uint8Array() : compressors.LZ4!(bytes, size)),
  LZ4_RAW: (bytes, size) => (size === 0 ? new Uint8Array() : compressors.LZ4_RAW!(bytes, size)),
};

/** Hides a column's type from hyparquet, which would turn decimals into floats and times into `Date`s. */
function untyped(element: SchemaElement): SchemaElement {
  if (element.type === undefined) return element;
  return { ...element, converted_type: isText(element) ? 'UTF8' : undefined, logical_type: undefined };
}

/** Refuses a file that is too large or has a type that cannot be read, before any of its data is decoded. */
function checkMetadata({ schema, row_groups: groups }: FileMetaData, sizes: SizeCheck): void {
  sizes.check('columns', schema.length);
  if (schema.some(({ logical_type }) => logical_type?.type === 'VARIANT')) {
    throw notATable(sizes.file, 'parquet-variant');
  }
  for (const { columns } of groups) {
    let groupSize = 0;
    for (const column of columns) {
      const chunk = column.meta_data!;
      groupSize += Math.max(Number(chunk.total_uncompressed_size), Number(chunk.num_values) * VALUE_SIZE);
    }
    sizes.check('rowGroupSize', groupSize);
  }
}

async function* rowsOf(input: ParquetInput): AsyncGenerator<ParquetRows> {
  const sizes = new SizeCheck(input.name, input);
  const file = await asyncBufferFromFile(input.path);
  const metadata = await parquetMetadataAsync(file, { geoparquet: false });
  const { schema } = metadata;
  checkMetadata(metadata, sizes);
  const { children } = parquetSchema(metadata);
  const names = children.map(({ element }) => element.name);
  const read = valueReader(schema);
  const parsers = {
    stringFromBytes: (bytes: Uint8Array) => bytes && utf8.decode(bytes),
    timestampFromNanoseconds: (count: bigint) => count,
  };
  const scan = await parquetScan({
    file,
    metadata: { ...metadata, schema: schema.map(untyped) },
    compressors: decompressors,
    parsers,
    utf8: false,
  });

  let line = 0;
  let characters = 0;
  for (const { rowStart, rowEnd } of scan.ranges) {
    const rowCount = rowEnd - rowStart;
    const columns: ArrayLike<unknown>[] = [];
    for (const column of names) columns.push(await scan.readColumn({ column, rowStart, rowEnd }));
    if (columns.some(({ length }) => length !== rowCount)) throw new Error('a column lacks some of its values');
    let index = 0;
    while (index < rowCount) {
      const rows: Cell[][] = [];
      const batchEnd = characters + CHARACTERS_AT_ONCE;
      for (; index < rowCount && characters < batchEnd; index++) {
        const cells = children.map((node, place) => cellOf(read(node, columns[place]![index])));
        const texts = cells.map(textIn);
        line++;
        sizes.checkCells(texts, line);
        characters += texts.reduce((sum, { length }) => sum + length + 1, 1);
        rows.push(cells);
      }
      sizes.checkExpansion(characters / EXTRA_EXPANSION, file.byteLength);
      yield { names, rows };
    }
  }
  if (line !== Number(metadata.num_rows)) throw new Error(`it has ${line} of its ${metadata.num_rows} rows`);
}

serve(rowsOf(workerData as ParquetInput));
