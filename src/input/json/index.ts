// Opens JSON, JSON Lines, and the rows that a program gives as objects.

import type { FileFormat, InputSettings } from '../../migrate/input-settings.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import type { TextFile } from '../text/encoding.js';
import { documentRows } from './document.js';
import { openKeyed } from './keyed-rows.js';
import type { KeyCollector } from './keys.js';
import { lineRows } from './lines.js';
import { arrayPath, findRowPath, type RowPath } from './row-path.js';

export async function openJson(
  source: Source,
  text: TextFile,
  head: string,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const format = source.objects ? 'objects' : jsonFormat(source.name, head, request.input);
  const { path, doubts }: Partial<RowPath> = format === 'json' ? await findRowPath(text, head, request, sizes) : {};
  const rowsOf = (keys: KeyCollector): AsyncIterable<RawRow[]> =>
    path === undefined ? lineRows(text, keys, sizes) : documentRows(text, path, keys, sizes);
  const shownPath = arrayPath(path ?? '') || undefined;
  return openKeyed(source, { format, path: shownPath, doubts, rowsOf }, request, sizes);
}

function jsonFormat(name: string, head: string, { format, path }: InputSettings): FileFormat {
  if (format) return format;
  return path === undefined && isJsonLines(name, head) ? 'jsonl' : 'json';
}

/** Tells JSON Lines from a document by the first three lines, or by the file's name where those leave doubt. */
function isJsonLines(name: string, head: string): boolean {
  const [first = '', ...others] = head
    .trim()
    .split(/[\r\n]+/, 3)
    .map((line) => line.trim());
  if (first.startsWith('[') || first === '{') return false;
  if (/\.(jsonl|ndjson)(\.gz)?$/i.test(name)) return true;
  if (others.length === 0 || first.endsWith('[')) return false;
  const isObject = (line: string): boolean => line.startsWith('{') && line.endsWith('}');
  // The first line may be a broken row.
  return isObject(first) || (others.length > 1 && others.every(isObject));
}
