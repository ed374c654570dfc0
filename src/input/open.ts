import { refusal } from '../errors.js';
import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { numbered } from '../migrate/cells/headings.js';
import { isNested } from '../migrate/cells/source-row.js';
import type { FileFormat } from '../migrate/input-settings.js';
import { binaryFormat, markupFormat } from './bytes/content.js';
import { unpacked } from './bytes/unpacking.js';
import { checkSignature } from './bytes/unsupported-formats.js';
import { openDelimited } from './delimited/index.js';
import { filled } from './fill.js';
import { SizeCheck } from './limits.js';
import { headingsOf, type OpenedFile, type ReadRequest, withHints } from './opened-file.js';
import { firstBytes, type Source } from './source.js';
import { headOf, openText, type TextFile } from './text/encoding.js';

const WORKBOOKS: readonly string[] = ['xlsx', 'xls', 'ods', 'html'];

/** Tells the format by the content. A name says too little: standard input has none, and many an `.xls` is text. */
export async function openFile(given: Source, request: ReadRequest): Promise<OpenedFile> {
  const { sheet, path, fill } = request.input;
  const sizes = new SizeCheck(given.name, request.input);
  const source = await unpacked(given, sizes);
  const start = await firstBytes(source);
  checkSignature(source.name, start);
  const binary = binaryFormat(start);
  const opened = await (binary ? openBinary(source, binary, request, sizes) : openTextual(source, request, sizes));

  const { format } = opened.reading;
  const idle = [
    ...(sheet === undefined || WORKBOOKS.includes(format) ? [] : ['sheet']),
    ...(path === undefined || format === 'json' || format === 'xml' ? [] : ['path']),
  ].map((setting) => message('idle-setting', { setting }));
  const { header, repeated } = numbered(opened.reading.header);
  const reading =
    repeated.length === 0 || isNested(opened.reading) ? opened.reading : { ...opened.reading, header, repeated };
  const file = { ...opened, reading, warnings: joined(idle, opened.warnings) };
  return fill?.length ? filled(file, request) : file;
}

/** A file's warnings are complete only once its rows have been read. */
function joined(first: readonly Message[], later: Iterable<Message>): Iterable<Message> {
  return { [Symbol.iterator]: () => [...first, ...later].values() };
}

async function openBinary(
  source: Source,
  kind: 'zip' | 'xls' | 'parquet',
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const { format } = request.input;
  if (format && (kind === 'parquet' ? format !== kind : !WORKBOOKS.includes(format)))
    throw refusal('not-the-given-format', { file: source.name, expected: format });
  if (kind === 'parquet') return (await import('./parquet/index.js')).openParquet(source, request, sizes);
  return (await import('./sheets/index.js')).openSheet(source, request, sizes);
}

async function openTextual(source: Source, request: ReadRequest, sizes: SizeCheck): Promise<OpenedFile> {
  const text = await openText(source, source.objects ? 'utf-8' : request.input.encoding, headingsOf(request.fields));
  try {
    const opened = await openAs(source, text, await headOf(text, sizes.limits.rowSize), request, sizes);
    const hints = [...(opened.reading.hints ?? []), ...text.hints];
    return {
      ...opened,
      reading: { ...opened.reading, encoding: text.encoding, hints },
      warnings: joined(text.warnings, opened.warnings),
      guesses: text.guesses,
    };
  } catch (error) {
    throw withHints(error, text.hints);
  }
}

async function openAs(
  source: Source,
  text: TextFile,
  head: string,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  if (!source.objects && head.trim() === '' && head.length < 1000) throw refusal('empty-file', { file: source.name });
  const format = source.objects ? 'json' : textFormat(source.name, head, request.input.format);
  if (format === 'csv') return openDelimited(text, head, request, sizes);
  if (format === 'xml') return (await import('./xml/index.js')).openXml(source, text, request, sizes);
  if (WORKBOOKS.includes(format))
    return (await import('./sheets/index.js')).openSheet(source, request, sizes, { text, format });
  return (await import('./json/index.js')).openJson(source, text, head, request, sizes);
}

function textFormat(name: string, head: string, given: FileFormat | undefined): FileFormat {
  const markup = markupFormat(head);
  if (given === undefined) return markup ?? (looksLikeJson(name, head) ? 'json' : 'csv');
  if (!['xlsx', 'xls', 'ods', 'parquet'].includes(given)) return given;
  if (given !== 'parquet' && markup && WORKBOOKS.includes(markup)) return markup;
  throw refusal('not-the-given-format', { file: name, expected: given });
}

/** A header may well begin with a bracket, as `[Order No]` does. */
function looksLikeJson(name: string, head: string): boolean {
  return /\.(jsonl?|ndjson)(\.gz)?$/i.test(name) || /^\s*(\[\s*([{[]|\]\s*$)|\{\s*["}])/.test(head.slice(0, 10_000));
}
