// The worker thread that reads xls and XML workbooks with SheetJS, and serves their sheets one at a time.

import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { workerData } from 'node:worker_threads';
import type * as SheetJs from '@e965/xlsx';
import { messageOf, refusal, type RowgraftError } from '../../errors.js';
import { type Cell, isBlank, textIn } from '../../migrate/cells/source-row.js';
import type { Limits } from '../../migrate/input-settings.js';
import { serve } from '../bytes/thread.js';
import { notATable } from '../bytes/unsupported-formats.js';
import { SizeCheck } from '../limits.js';
import type { SheetRow, WholeSheet } from './book.js';
import { formatOf, numberCell } from './number-formats.js';
import { forSheetJs } from './xml-workbook.js';

export interface ThreadInput {
  readonly path: string;
  readonly name: string;
  readonly limits: Limits;
  /** The decoded text, if the workbook is XML. */
  readonly text?: string;
}

export interface ThreadSheet extends WholeSheet {
  readonly from1904: boolean;
}

// Only the CommonJS build of SheetJS loads the code pages that old workbooks are in.
const xlsx = createRequire(import.meta.url)('@e965/xlsx') as typeof SheetJs;
const OPTIONS = { dense: true, cellNF: true, cellText: false, cellHTML: false, sheetStubs: false, UTC: true } as const;
const ERROR_TEXTS = new Map([
  [0, '#NULL!'],
  [7, '#DIV/0!'],
  [15, '#VALUE!'],
  [23, '#REF!'],
  [29, '#NAME?'],
  [36, '#NUM!'],
  [42, '#N/A'],
]);

async function read({ path, name, text }: ThreadInput): Promise<SheetJs.WorkBook> {
  if (text !== undefined) return xlsx.read(forSheetJs(text.trimStart()), { ...OPTIONS, type: 'string' });
  const bytes = await readFile(path);
  if (bytes[0] === 0xd0) checkCompoundFile(bytes, name);
  try {
    return xlsx.read(bytes, OPTIONS);
  } catch (error) {
    throw /password|encrypt/i.test(messageOf(error)) ? protectedFile(name) : error;
  }
}

function protectedFile(name: string): RowgraftError {
  return refusal('password-protected', { file: name, isArchive: false });
}

/**
 * Refuses a compound file, the container of old Office formats, if it is encrypted, is no workbook, or is cut off.
 * SheetJS would give the rows that it finds in a cut-off stream, with no error.
 */
function checkCompoundFile(bytes: Buffer, name: string): void {
  const { FileIndex: streams } = xlsx.CFB.read(bytes, { type: 'buffer' }) as {
    FileIndex: { name: string; size: number; content?: Buffer }[];
  };
  if (streams.some((stream) => stream.name === 'EncryptedPackage')) throw protectedFile(name);
  const book = streams.find((stream) => /^(Work)?book$/i.test(stream.name));
  const isOtherDocument = streams.some((stream) => /^(WordDocument|PowerPoint Document)$/.test(stream.name));
  if (isOtherDocument && !book) throw notATable(name, 'other-office');
  if (!book?.content || book.content.length < book.size) throw new Error('it ends too soon');
}

function cellOf(cell: SheetJs.CellObject | undefined, from1904: boolean): Cell {
  if (!cell) return null;
  const { t: type, v: value, f: formula } = cell;
  // SheetJS's types are `z` for an empty cell, `e` for an error and `n` for a number.
  if (value === undefined || type === 'z') return formula ? { kind: 'error', text: `=${formula}` } : null;
  if (type === 'e') return { kind: 'error', text: ERROR_TEXTS.get(value as number) ?? '#ERROR' };
  if (type === 'n') return numberCell(String(value), formatOf(String(cell.z ?? '')), from1904);
  return value instanceof Date ? value.toISOString().slice(0, -1) : String(value);
}

async function* sheets(input: ThreadInput): AsyncGenerator<ThreadSheet> {
  const book = await read(input);
  const sizes = new SizeCheck(input.name, input);
  const from1904 = Boolean(book.Workbook?.WBProps?.date1904);
  for (const [sheetIndex, name] of book.SheetNames.entries()) {
    const sheet = book.Sheets[name];
    if (!sheet) throw new Error(`the sheet ${name} cannot be read`);
    const rows: SheetRow[] = [];
    (sheet['!data'] as SheetJs.CellObject[][] | undefined)?.forEach((cells, index) => {
      const converted = Array.from(cells, (cell) => cellOf(cell, from1904));
      const content = converted.slice(0, converted.findLastIndex((cell) => !isBlank(cell)) + 1);
      sizes.checkCells(content.map(textIn), index + 1);
      if (content.length > 0) rows.push({ line: index + 1, content });
    });
    const merges = (sheet['!merges'] ?? []).map(({ s: start, e: end }) => ({
      top: start.r + 1,
      bottom: end.r + 1,
      left: start.c,
      right: end.c,
    }));
    yield { name, hidden: Boolean(book.Workbook?.Sheets?.[sheetIndex]?.Hidden), rows, merges, from1904 };
  }
}

serve(sheets(workerData as ThreadInput));
