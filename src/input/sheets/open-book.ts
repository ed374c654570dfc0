// Hands a workbook to the reader of its format. xlsx is streamed. ods, HTML, xls and XML workbooks are read whole into
// memory.

import { stat } from 'node:fs/promises';
import { faultData, refusal } from '../../errors.js';
import type { FileFormat } from '../../migrate/input-settings.js';
import { lineEndsIn } from '../../text.js';
import { Archive, damaged } from '../bytes/archive.js';
import { binaryFormat } from '../bytes/content.js';
import { fromThread } from '../bytes/thread.js';
import type { SizeCheck } from '../limits.js';
import { firstBytes, type Source } from '../source.js';
import type { TextFile } from '../text/encoding.js';
import { type Book, sheetOf } from './book.js';
import { odsBook } from './ods.js';
import type { ThreadInput, ThreadSheet } from './sheetjs-thread.js';
import { openXlsx } from './xlsx/index.js';

/** A workbook that is written as text. */
export interface Markup {
  readonly text: TextFile;
  readonly format: FileFormat;
}

/** Keeps the workbooks that were read whole, because each sheet of an export opens its workbook again. */
const wholeBooks = new WeakMap<Source, Book>();

export async function openBook(source: Source, sizes: SizeCheck, markup?: Markup): Promise<Book> {
  const known = wholeBooks.get(source);
  if (known) return known;
  const isZip = binaryFormat(await firstBytes(source)) === 'zip';
  const archive = isZip ? await Archive.open(source, sizes) : undefined;
  if (archive && !archive.has('content.xml')) return openXlsx(archive);
  const book = await (archive
    ? zippedOds(archive).finally(() => archive.close())
    : unzippedBook(source, sizes, markup));
  wholeBooks.set(source, book);
  return book;
}

async function unzippedBook(source: Source, sizes: SizeCheck, markup?: Markup): Promise<Book> {
  sizes.check('workbookSize', (await stat(source.path)).size);
  const input = { path: source.path, name: source.name, limits: sizes.limits };
  if (!markup) return sheetJsBook(source, 'xls', input);
  const text = await wholeText(markup.text);
  if (markup.format === 'html') return (await import('./html.js')).htmlBook(text, sizes);
  if (markup.format === 'ods') return odsBook([['its XML', markup.text.pieces()]], sizes);
  return sheetJsBook(source, markup.format, { ...input, text });
}

/** Reads all of a text, and refuses the file if some of its bytes are not valid in its encoding. */
async function wholeText(file: TextFile): Promise<string> {
  let text = '';
  for await (const piece of file.pieces()) text += piece;
  const line = 1 + lineEndsIn(text.slice(0, Math.max(0, text.indexOf('\ufffd'))));
  const { fault } = file.checked({ line, content: [] }, text);
  if (fault) throw refusal('unreadable-line', { file: file.name, line, reason: faultData(fault) });
  return text;
}

async function zippedOds(archive: Archive): Promise<Book> {
  archive.checkExpansion(archive.names);
  archive.sizes.check('workbookSize', archive.unpackedSize);
  const parts = ['styles.xml', 'content.xml'].filter((part) => archive.has(part));
  return odsBook(
    parts.map((part) => [part, archive.text(part)]),
    archive.sizes,
  );
}

async function sheetJsBook(source: Source, format: FileFormat, input: ThreadInput): Promise<Book> {
  if (input.text !== undefined && !/<\/(\w+:)?Workbook>/.test(input.text.slice(-10_000))) {
    throw damaged(source.name, 'it ends too soon');
  }
  const sheets: ThreadSheet[] = [];
  const thread = new URL('./sheetjs-thread.js', import.meta.url);
  for await (const sheet of fromThread<ThreadSheet>(thread, input, source, (problem) =>
    damaged(source.name, problem),
  )) {
    sheets.push(sheet);
  }
  return { format, sheets: sheets.map(sheetOf), from1904: sheets[0]?.from1904 };
}
