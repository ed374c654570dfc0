import { workerData } from 'node:worker_threads';
import { asyncBufferFromFile, parquetMetadataAsync, parquetScan, parquetSchema, type SchemaElement } from 'hyparquet';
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
/** What a value takes in memory, however well it packs. */
const VALUE_SIZE = 8;
/** A column of one value packs to nothing, so rows may be this much larger than a zip's content. */
const EXTRA_EXPANSION = 20;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The dictionary of a column that is all empty is a page of no bytes, on which LZ4 fails. */
const decompressors: typeof compressors = {
  ...compressors,
  LZ4: (bytes, size) => (size === 0 ? new Uint8Array() : compressors.LZ4!(bytes, size)),
  LZ4_RAW: (bytes, size) => (size === 0 ? new Uint8Array() : compressors.LZ4_RAW!(bytes, size)),
};

/** hyparquet makes floats of decimals and `Date`s of times, unless it is not told what they are. */
function untyped(element: SchemaElement): SchemaElement {
  if (element.type === undefined) return element;
  return { ...element, converted_type: isText(element) ? 'UTF8' : undefined, logical_type: undefined };
}

async function* rowsOf(input: ParquetInput): AsyncGenerator<ParquetRows> {
  const sizes = new SizeCheck(input.name, input);
  const file = await asyncBufferFromFile(input.path);
  const metadata = await parquetMetadataAsync(file, { geoparquet: false });
  const { schema, row_groups: groups } = metadata;
  sizes.check('columns', schema.length);
  if (schema.some(({ logical_type }) => logical_type?.type === 'VARIANT'))
    throw notATable(input.name, 'parquet-variant');
  for (const { columns } of groups) {
    const chunks = columns.map(({ meta_data: chunk }) =>
      Math.max(Number(chunk!.total_uncompressed_size), Number(chunk!.num_values) * VALUE_SIZE),
    );
    sizes.check(
      'rowGroupSize',
      chunks.reduce((sum, size) => sum + size, 0),
    );
  }
  const { children } = parquetSchema(metadata);
  const [names, read] = [children.map(({ element }) => element.name), valueReader(schema)];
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

  let [line, total] = [0, 0];
  for (const { rowStart, rowEnd } of scan.ranges) {
    const columns: ArrayLike<unknown>[] = [];
    for (const column of names) columns.push(await scan.readColumn({ column, rowStart, rowEnd }));
    if (columns.some(({ length }) => length !== rowEnd - rowStart))
      throw new Error('a column lacks some of its values');
    for (let at = 0; at < rowEnd - rowStart; ) {
      const rows: Cell[][] = [];
      for (const before = total; at < rowEnd - rowStart && total - before < CHARACTERS_AT_ONCE; at++) {
        const cells = children.map((node, place) => cellOf(read(node, columns[place]![at])));
        const texts = cells.map(textIn);
        sizes.checkCells(texts, ++line);
        total += texts.reduce((sum, { length }) => sum + length + 1, 1);
        rows.push(cells);
      }
      sizes.checkExpansion(total / EXTRA_EXPANSION, file.byteLength);
      yield { names, rows };
    }
  }
  if (line !== Number(metadata.num_rows)) throw new Error(`it has ${line} of its ${metadata.num_rows} rows`);
}

serve(rowsOf(workerData as ParquetInput));
