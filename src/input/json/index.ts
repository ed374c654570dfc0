import type { Message } from '../../messages/message.js';
import { lineRange } from '../../migrate/input-settings.js';
import { bufferRows } from '../buffer-rows.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, Reading, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import type { TextFile } from '../text/encoding.js';
import { documentRows, findRows } from './document.js';
import { KeyCollector } from './keys.js';
import { lineRows } from './lines.js';

/** The header is every key that any row has, and what is nested stays in its cell as JSON. */
export async function openJson(
  source: Source,
  text: TextFile,
  head: string,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const named =
    request.input.format ?? (request.input.path === undefined && isLines(source.name, head) ? 'jsonl' : 'json');
  const format = source.objects ? 'objects' : named;
  const { path, doubts = [] } = format === 'json' ? await findRows(text, head, request, sizes) : {};
  const rowsOf = (keys: KeyCollector): AsyncIterable<RawRow[]> =>
    path === undefined ? lineRows(text, keys, sizes) : documentRows(text, path, keys, sizes);
  return openKeyed(source, { format, path: path?.slice(0, -2) || undefined, doubts, rowsOf }, request, sizes);
}

/** Rows whose values stand under keys. */
export interface KeyedRows extends Pick<Reading, 'format' | 'path'> {
  readonly doubts?: readonly Message[];
  readonly rowsOf: (keys: KeyCollector) => AsyncIterable<RawRow[]>;
}

/** XML and Parquet are read as JSON is, once their rows are objects. */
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
  // The text of a row that could not be read goes beyond the header, where no column can take it for a value.
  async function* rows(): AsyncGenerator<RawRow[]> {
    for await (const some of buffered()) {
      yield some.map((row) =>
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

/** By its lines where they tell, and else by its name. */
function isLines(name: string, head: string): boolean {
  const lines = head
    .trim()
    .split(/[\r\n]+/, 3)
    .map((line) => line.trim());
  const isObject = (line: string): boolean => line.startsWith('{') && line.endsWith('}');
  if (lines[0]!.startsWith('[') || lines[0] === '{') return false;
  return (
    /\.(jsonl|ndjson)(\.gz)?$/i.test(name) ||
    (lines.length > 1 &&
      !lines[0]!.endsWith('[') &&
      (isObject(lines[0]!) || (lines.length > 2 && lines.slice(1).every(isObject))))
  );
}
