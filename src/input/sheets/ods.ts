// Reads an OpenDocument spreadsheet into memory. SheetJS is not used for this format, because it drops a value that has
// no text with it, and moves dates before March 1900.

import { type Cell, isBlank, textIn } from '../../migrate/cells/source-row.js';
import { serialTime } from '../../model/values/serial-dates.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import { type Book, sheetOf, type WholeSheet } from './book.js';
import { numberCell, type NumberFormat } from './number-formats.js';
import { type Attributes, scanPieces, type XmlHandler } from './xml-parts.js';

/** The least that a cell would take in bytes if it were written out. Repeated cells count so towards the size limit. */
const LEAST_CELL_SIZE = 20;
/** The elements that stand for white space within a cell's text. */
const SPACING = new Map([
  ['s', ' '],
  ['tab', '\t'],
  ['line-break', '\n'],
]);
const FORMAT_ELEMENTS = new Map<string, NumberFormat>([
  ['date-style', 'date'],
  ['time-style', 'time'],
  ['percentage-style', 'percent'],
  ['number-style', 0],
]);
const DURATION = /^(-?)P(?:(\d{1,7})D)?(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12}(?:\.\d+)?)S)?)?$/;
const ERROR_TEXT = /^(#[A-Z/0]+[!?]?|Err:\d+)$/;

/** Reads an attribute that counts repeats or spans, and is 1 by default. */
const countIn = (given: string | undefined): number => Math.max(1, Number.parseInt(given ?? '') || 1);

/** Reads the spreadsheet's XML parts in order. The styles must come before the content. */
export async function odsBook(
  parts: Iterable<[name: string, pieces: AsyncIterable<string>]>,
  sizes: SizeCheck,
): Promise<Book> {
  const reader = new OdsReader(sizes);
  for (const [name, pieces] of parts) for await (const _ of scanPieces(pieces, name, sizes, reader));
  if (!reader.isSpreadsheet) throw notATable(sizes.file, 'other-open-document');
  return { format: 'ods', sheets: reader.sheets.map(sheetOf), from1904: reader.styles.from1904 };
}

/**
 * Gathers from the styles what bears on the data: number formats, hidden sheets, and the day from which dates count.
 */
class Styles {
  from1904 = false;
  /** The names of the table styles that hide their sheet. */
  readonly hidden = new Set<string | undefined>();
  /** Number formats, by the name of their data style. */
  private readonly formats = new Map<string | undefined, NumberFormat>();
  /** The name of each cell style's data style. */
  private readonly formatNames = new Map<string | undefined, string>();
  /** The name of the style that is being read. */
  private current?: string;

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    this.current = attributes['style:name'] ?? this.current;
    const elementFormat = FORMAT_ELEMENTS.get(name);
    if (name === 'style') {
      const format = attributes['style:data-style-name'] ?? this.formatNames.get(attributes['style:parent-style-name']);
      if (format) this.formatNames.set(this.current, format);
    } else if (elementFormat !== undefined) {
      const isDuration = attributes['number:truncate-on-overflow'] === 'false';
      this.formats.set(this.current, isDuration ? 'duration' : elementFormat);
    } else if (name === 'number' && parent === 'number-style' && !Number(attributes['number:decimal-places'])) {
      this.formats.set(this.current, Math.min(countIn(attributes['number:min-integer-digits']), 32));
    } else if (name === 'table-properties' && attributes['table:display'] === 'false') {
      this.hidden.add(this.current);
    } else if (name === 'null-date') {
      this.from1904 = attributes['table:date-value']?.startsWith('1904') ?? false;
    }
  }

  formatOf(style: string | undefined): NumberFormat {
    return this.formats.get(this.formatNames.get(style) ?? '') ?? 0;
  }
}

interface OpenCell {
  readonly attributes: Attributes;
  /** The text of the cell's paragraphs. Undefined until the first paragraph opens. */
  text?: string;
}

class OdsReader implements XmlHandler {
  readonly sheets: WholeSheet[] = [];
  readonly styles = new Styles();
  isSpreadsheet = false;
  private sheet?: WholeSheet;
  /**
   * The default cell styles of the sheet's columns. Each entry covers the places from the entry before it up to `end`.
   */
  private columns: { end: number; style?: string }[] = [];
  private cells: Cell[] = [];
  private cell?: OpenCell;
  private line = 1;
  private place = 0;
  private rowsRepeated = 1;
  private size = 0;
  /**
   * How many elements deep the reader is within something that is no cell's value: a comment, a drawing, or a cell that
   * a merged cell covers.
   */
  private ignoredDepth = 0;

  constructor(private readonly sizes: SizeCheck) {}

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    if (this.ignoredDepth > 0) {
      this.ignoredDepth++;
    } else if (this.cell) {
      this.openInCell(this.cell, name, attributes, parent);
    } else if (name === 'table' && parent === 'spreadsheet') {
      this.openSheet(attributes);
    } else if (this.sheet) {
      this.openInSheet(name, attributes);
    } else {
      this.isSpreadsheet ||= name === 'spreadsheet';
      this.styles.open(name, attributes, parent);
    }
  }

  private openSheet(attributes: Attributes): void {
    const hidden = this.styles.hidden.has(attributes['table:style-name']);
    this.sheet = { name: attributes['table:name'] ?? '', hidden, rows: [], merges: [] };
    this.sheets.push(this.sheet);
    this.line = 1;
    this.columns = [];
  }

  private openInSheet(name: string, attributes: Attributes): void {
    const repeats = countIn(attributes['table:number-columns-repeated']);
    if (name === 'table-column') {
      const end = (this.columns.at(-1)?.end ?? 0) + repeats;
      if (this.columns.length < this.sizes.limits.columns) {
        this.columns.push({ end, style: attributes['table:default-cell-style-name'] });
      }
    } else if (name === 'table-row') {
      this.cells = [];
      this.place = 0;
      this.rowsRepeated = countIn(attributes['table:number-rows-repeated']);
    } else if (name === 'table-cell') {
      this.cell = { attributes };
    } else if (name === 'covered-table-cell') {
      this.place += repeats;
      this.ignoredDepth = 1;
    } else if (name === 'shapes') {
      this.ignoredDepth = 1;
    }
  }

  private openInCell(cell: OpenCell, name: string, attributes: Attributes, parent: string | undefined): void {
    const isParagraph = parent === 'table-cell' && (name === 'p' || name === 'h');
    const spacing = SPACING.get(name);
    if (isParagraph) {
      cell.text = cell.text === undefined ? '' : `${cell.text}\n`;
    } else if (parent === 'table-cell' || name === 'annotation' || name === 'ruby-text') {
      this.ignoredDepth = 1;
    } else if (spacing !== undefined) {
      // All children of the cell other than paragraphs are ignored, so a paragraph has opened.
      const times = countIn(attributes['text:c']);
      this.sizes.check('cellSize', cell.text!.length + times, this.line);
      cell.text += spacing.repeat(times);
    }
  }

  text(text: string, name: string | undefined): void {
    if (this.ignoredDepth > 0 || this.cell?.text === undefined || name === 'table-cell') return;
    this.cell.text += text;
    this.sizes.check('cellSize', this.cell.text.length, this.line);
  }

  close(name: string): void {
    if (this.ignoredDepth > 0) {
      this.ignoredDepth--;
    } else if (this.cell) {
      if (name === 'table-cell') this.closeCell(this.cell);
    } else if (name === 'table') {
      this.sheet = undefined;
    } else if (name === 'table-row' && this.sheet) {
      this.closeRow(this.sheet);
    }
  }

  private closeRow(sheet: WholeSheet): void {
    const content = Array.from(this.cells, (cell) => cell ?? null);
    this.sizes.checkCells(content.map(textIn), this.line);
    this.grow(content.length);
    if (content.length > 0) {
      for (let copy = 0; copy < this.rowsRepeated; copy++) sheet.rows.push({ line: this.line + copy, content });
    }
    this.line += this.rowsRepeated;
  }

  private closeCell(openCell: OpenCell): void {
    const { attributes } = openCell;
    const { line, place } = this;
    const cell = this.valueOf(openCell);
    const repeats = countIn(attributes['table:number-columns-repeated']);
    this.cell = undefined;
    this.place += repeats;
    if (isBlank(cell)) return;
    this.grow(repeats * (LEAST_CELL_SIZE + textIn(cell).length));
    this.sizes.check('columns', this.place, line);
    for (let copy = 0; copy < repeats; copy++) this.cells[place + copy] = cell;
    const bottom = line + countIn(attributes['table:number-rows-spanned']) - 1;
    if (bottom > line) this.sheet!.merges.push({ top: line, bottom, left: place, right: place });
  }

  /** Counts bytes towards the workbook's size, once for each repeat of the current row. */
  private grow(bytesPerRow: number): void {
    this.size += bytesPerRow * this.rowsRepeated;
    this.sizes.check('workbookSize', this.size);
  }

  private valueOf(cell: OpenCell): Cell {
    const { attributes, text = '' } = cell;
    const { 'office:value-type': type, 'office:value': number, 'table:formula': formula } = attributes;
    if (attributes['calcext:value-type'] === 'error' || (formula && ERROR_TEXT.test(text))) {
      return { kind: 'error', text: text || '#ERROR' };
    }
    if (type === 'string') return attributes['office:string-value'] || text;
    if (type === 'boolean') return attributes['office:boolean-value']?.toLowerCase() ?? text;
    if (type === 'date') return dateText(attributes['office:date-value'] ?? text);
    if (type === 'time') return timeText(attributes['office:time-value'] ?? text);
    if (number !== undefined) {
      const style = attributes['table:style-name'] ?? this.columns.find(({ end }) => end > this.place)?.style;
      return numberCell(number, type === 'percentage' ? 'percent' : this.styles.formatOf(style), this.styles.from1904);
    }
    // A formula with no paragraph has never been calculated. One whose result is the empty text has an empty paragraph.
    return formula && cell.text === undefined ? { kind: 'error', text: formula.replace(/^\w+:/, '') } : text;
  }
}

/** Rounds a date's time to the millisecond, as in other workbooks, since the time has been through a float. */
function dateText(iso: string): string {
  const [, whole, fraction, zone = ''] = /^(.{10}T[\d:]{8})(\.\d+)(.*)$/.exec(iso) ?? [];
  const moment = new Date(Date.parse(`${whole}Z`) + Math.round(Number(fraction) * 1000));
  const rounded = Number.isNaN(moment.getTime()) ? iso : moment.toISOString().slice(0, -1).replace('.000', '') + zone;
  return rounded.replace(/T00:00:00$/, '').replace('T', ' ');
}

function timeText(duration: string): string {
  const [found, sign, days = 0, hours = 0, minutes = 0, seconds = 0] = DURATION.exec(duration) ?? [];
  const total = Number(days) + Number(hours) / 24 + Number(minutes) / 1440 + Number(seconds) / 86_400;
  return found ? serialTime(sign ? -total : total) : duration;
}
