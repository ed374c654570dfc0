// The way into this folder: opens a file of any format as a header and rows. It unpacks the file, tells its format, and
// hands it to that format's reader. Readers other than that of delimited text are imported only when needed.

import { refusal } from '../errors.js';
import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { numberRepeatedHeadings } from '../migrate/cells/headings.js';
import { isNested } from '../migrate/cells/source-row.js';
import type { FileFormat, InputSettings } from '../migrate/input-settings.js';
import { binaryFormat, markupFormat } from './bytes/content.js';
import { unpacked } from './bytes/unpacking.js';
import { checkSignature } from './bytes/unsupported-formats.js';
import { openDelimited } from './delimited/index.js';
import { withFilledCells } from './fill.js';
import { SizeCheck } from './limits.js';
import { headingsOf, type OpenedFile, type Reading, type ReadRequest, withHints } from './opened-file.js';
import { firstBytes, type Source } from './source.js';
import { headOf, openText, type TextFile } from './text/encoding.js';

const WORKBOOK_FORMATS: readonly string[] = ['xlsx', 'xls', 'ods', 'html'];

/**
 * Opens a file, and tells its format by its content. A name says too little: standard input has none, and many a file
 * named `.xls` is text.
 */
export async function openFile(given: Source, request: ReadRequest): Promise<OpenedFile> {
  const { fill } = request.input;
  const sizes = new SizeCheck(given.name, request.input);
  const source = await unpacked(given, sizes);
  const start = await firstBytes(source);
  checkSignature(source.name, start);
  const binary = binaryFormat(start);
  const opened = await (binary ? openBinary(source, binary, request, sizes) : openTextual(source, request, sizes));

  const warnings = joinedWarnings(idleSettingWarnings(opened.reading, request.input), opened.warnings);
  const file = { ...opened, reading: withNumberedHeadings(opened.reading), warnings };
  return fill?.length ? withFilledCells(file, fill, request) : file;
}

/** Warns of the settings that are given, but mean nothing for this format. */
function idleSettingWarnings({ format }: Reading, { sheet, path }: InputSettings): Message[] {
  const idle: string[] = [];
  if (sheet !== undefined && !WORKBOOK_FORMATS.includes(format)) idle.push('sheet');
  if (path !== undefined && format !== 'json' && format !== 'xml') idle.push('path');
  return idle.map((setting) => message('idle-setting', { setting }));
}

/** Tells equal headings apart, as `Phone#1` and `Phone#2`. */
function withNumberedHeadings(reading: Reading): Reading {
  const { header, repeated } = numberRepeatedHeadings(reading.header);
  return repeated.length === 0 || isNested(reading) ? reading : { ...reading, header, repeated };
}

/** Joins two lists of warnings lazily, since a file's warnings are complete only once its rows have been read. */
function joinedWarnings(first: readonly Message[], later: Iterable<Message>): Iterable<Message> {
  return { [Symbol.iterator]: () => [...first, ...later].values() };
}

async function openBinary(
  source: Source,
  kind: 'zip' | 'xls' | 'parquet',
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const { format } = request.input;
  const possibleFormats = kind === 'parquet' ? ['parquet'] : WORKBOOK_FORMATS;
  if (format && !possibleFormats.includes(format)) {
    throw refusal('not-the-given-format', { file: source.name, expected: format });
  }
  if (kind === 'parquet') return (await import('./parquet/index.js')).openParquet(source, request, sizes);
  return (await import('./sheets/index.js')).openSheet(source, request, sizes);
}

async function openTextual(source: Source, request: ReadRequest, sizes: SizeCheck): Promise<OpenedFile> {
  const text = await openText(source, source.objects ? 'utf-8' : request.input.encoding, headingsOf(request.fields));
  try {
    const head = await headOf(text, sizes.limits.rowSize);
    const opened = await openTextFormat(source, text, head, request, sizes);
    const hints = [...(opened.reading.hints ?? []), ...text.hints];
    return {
      ...opened,
      reading: { ...opened.reading, encoding: text.encoding, hints },
      warnings: joinedWarnings(text.warnings, opened.warnings),
      guesses: text.guesses,
    };
  } catch (error) {
    throw withHints(error, text.hints);
  }
}

async function openTextFormat(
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
  if (WORKBOOK_FORMATS.includes(format)) {
    return (await import('./sheets/index.js')).openSheet(source, request, sizes, { text, format });
  }
  return (await import('./json/index.js')).openJson(source, text, head, request, sizes);
}

/** Tells the format of a text from its start, unless the user has given a format. */
function textFormat(name: string, head: string, given: FileFormat | undefined): FileFormat {
  const markup = markupFormat(head);
  if (given === undefined) return markup ?? (looksLikeJson(name, head) ? 'json' : 'csv');
  if (!['xlsx', 'xls', 'ods', 'parquet'].includes(given)) return given;
  // The user has named a binary format. HTML and XML workbooks often have such a name, so they are accepted.
  if (given !== 'parquet' && markup && WORKBOOK_FORMATS.includes(markup)) return markup;
  throw refusal('not-the-given-format', { file: name, expected: given });
}

/** An opening bracket alone does not show JSON, since a CSV header may begin with one, as `[Order No]` does. */
function looksLikeJson(name: string, head: string): boolean {
  return /\.(jsonl?|ndjson)(\.gz)?$/i.test(name) || /^\s*(\[\s*([{[]|\]\s*$)|\{\s*["}])/.test(head.slice(0, 10_000));
}
