import { type Cell, isBlank, textIn } from '../../migrate/cells/source-row.js';
import { serialTime } from '../../model/values/serial-dates.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import { type Book, sheetOf, type WholeSheet } from './book.js';
import { type Format, numberCell } from './number-formats.js';
import { type Attributes, scanPieces, type XmlHandler } from './xml-parts.js';

/** The bytes that a cell would take if it were not repeated. */
const LEAST_CELL_SIZE = 20;
const SPACING = new Map([
  ['s', ' '],
  ['tab', '\t'],
  ['line-break', '\n'],
]);
const FORMATS = new Map<string, Format>([
  ['date-style', 'date'],
  ['time-style', 'time'],
  ['percentage-style', 'percent'],
  ['number-style', 0],
]);
const DURATION = /^(-?)P(?:(\d{1,7})D)?(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12}(?:\.\d+)?)S)?)?$/;
const ERROR = /^(#[A-Z/0]+[!?]?|Err:\d+)$/;

const count = (given: string | undefined): number => Math.max(1, Number.parseInt(given ?? '') || 1);

/**
 * Reads the XML parts of an OpenDocument spreadsheet, styles first. SheetJS is not used for it: it drops a value that has
 * no text beside it, and moves dates before March 1900.
 */
export async function odsBook(
  parts: Iterable<[name: string, pieces: AsyncIterable<string>]>,
  sizes: SizeCheck,
): Promise<Book> {
  const reader = new OdsReader(sizes);
  for (const [name, pieces] of parts) for await (const _ of scanPieces(pieces, name, sizes, reader));
  if (!reader.isSpreadsheet) throw notATable(sizes.file, 'other-open-document');
  return { format: 'ods', sheets: reader.sheets.map(sheetOf), from1904: reader.styles.from1904 };
}

class Styles {
  from1904 = false;
  readonly hidden = new Set<string | undefined>();
  private readonly formats = new Map<string | undefined, Format>();
  private readonly formatNames = new Map<string | undefined, string>();
  private current?: string;

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    this.current = attributes['style:name'] ?? this.current;
    if (name === 'style') {
      const format = attributes['style:data-style-name'] ?? this.formatNames.get(attributes['style:parent-style-name']);
      if (format) this.formatNames.set(this.current, format);
    } else if (FORMATS.has(name)) {
      const isDuration = attributes['number:truncate-on-overflow'] === 'false';
      this.formats.set(this.current, isDuration ? 'duration' : FORMATS.get(name)!);
    } else if (name === 'number' && parent === 'number-style' && !Number(attributes['number:decimal-places']))
      this.formats.set(this.current, Math.min(count(attributes['number:min-integer-digits']), 32));
    else if (name === 'table-properties' && attributes['table:display'] === 'false') this.hidden.add(this.current);
    else if (name === 'null-date') this.from1904 = attributes['table:date-value']?.startsWith('1904') ?? false;
  }

  formatOf(style: string | undefined): Format {
    return this.formats.get(this.formatNames.get(style) ?? '') ?? 0;
  }
}

class OdsReader implements XmlHandler {
  readonly sheets: WholeSheet[] = [];
  readonly styles = new Styles();
  isSpreadsheet = false;
  private sheet?: WholeSheet;
  /** Each stands for the places before its `end`. */
  private columns: { end: number; style?: string }[] = [];
  private cells: Cell[] = [];
  private cell?: { attributes: Attributes; text?: string };
  private line = 1;
  private place = 0;
  private rowsRepeated = 1;
  private size = 0;
  /** How deep it is within what is no cell's value: a comment, a drawing, a cell that a merged one covers. */
  private passed = 0;

  constructor(private readonly sizes: SizeCheck) {}

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    const repeats = count(attributes['table:number-columns-repeated']);
    if (this.passed > 0) this.passed++;
    else if (this.cell) this.openInCell(name, attributes, parent);
    else if (name === 'table' && parent === 'spreadsheet') {
      const hidden = this.styles.hidden.has(attributes['table:style-name']);
      this.sheets.push((this.sheet = { name: attributes['table:name'] ?? '', hidden, rows: [], merges: [] }));
      [this.line, this.columns] = [1, []];
    } else if (!this.sheet) {
      this.isSpreadsheet ||= name === 'spreadsheet';
      this.styles.open(name, attributes, parent);
    } else if (name === 'table-column') {
      const end = (this.columns.at(-1)?.end ?? 0) + repeats;
      if (this.columns.length < this.sizes.limits.columns)
        this.columns.push({ end, style: attributes['table:default-cell-style-name'] });
    } else if (name === 'table-row')
      [this.cells, this.place, this.rowsRepeated] = [[], 0, count(attributes['table:number-rows-repeated'])];
    else if (name === 'table-cell') this.cell = { attributes };
    else if (name === 'covered-table-cell') [this.place, this.passed] = [this.place + repeats, 1];
    else if (name === 'shapes') this.passed = 1;
  }

  private openInCell(name: string, attributes: Attributes, parent: string | undefined): void {
    const { text } = this.cell!;
    const isParagraph = parent === 'table-cell' && (name === 'p' || name === 'h');
    if (isParagraph) this.cell!.text = text === undefined ? '' : `${text}\n`;
    else if (parent === 'table-cell' || name === 'annotation' || name === 'ruby-text') this.passed = 1;
    else if (SPACING.has(name)) {
      const times = count(attributes['text:c']);
      this.sizes.check('cellSize', text!.length + times, this.line);
      this.cell!.text += SPACING.get(name)!.repeat(times);
    }
  }

  text(text: string, name: string | undefined): void {
    if (this.passed > 0 || this.cell?.text === undefined || name === 'table-cell') return;
    this.sizes.check('cellSize', (this.cell.text += text).length, this.line);
  }

  close(name: string): void {
    if (this.passed > 0) this.passed--;
    else if (this.cell) {
      if (name === 'table-cell') this.closeCell();
    } else if (name === 'table') this.sheet = undefined;
    else if (name === 'table-row' && this.sheet) {
      const content = Array.from(this.cells, (cell) => cell ?? null);
      this.sizes.checkCells(content.map(textIn), this.line);
      this.grow(content.length);
      for (let at = 0; content.length > 0 && at < this.rowsRepeated; at++)
        this.sheet.rows.push({ line: this.line + at, content });
      this.line += this.rowsRepeated;
    }
  }

  private closeCell(): void {
    const { attributes, text = '' } = this.cell!;
    const { line, place } = this;
    const [cell, repeats] = [this.valueOf(attributes, text), count(attributes['table:number-columns-repeated'])];
    [this.cell, this.place] = [undefined, place + repeats];
    if (isBlank(cell)) return;
    this.grow(repeats * (LEAST_CELL_SIZE + textIn(cell).length));
    this.sizes.check('columns', this.place, line);
    for (let at = place; at < this.place; at++) this.cells[at] = cell;
    const bottom = line + count(attributes['table:number-rows-spanned']) - 1;
    if (bottom > line) this.sheet!.merges.push({ top: line, bottom, left: place, right: place });
  }

  private grow(perRow: number): void {
    this.sizes.check('workbookSize', (this.size += perRow * this.rowsRepeated));
  }

  private valueOf(attributes: Attributes, text: string): Cell {
    const { 'office:value-type': type, 'office:value': number, 'table:formula': formula } = attributes;
    if (attributes['calcext:value-type'] === 'error' || (formula && ERROR.test(text)))
      return { kind: 'error', text: text || '#ERROR' };
    if (type === 'string') return attributes['office:string-value'] || text;
    if (type === 'boolean') return attributes['office:boolean-value']?.toLowerCase() ?? text;
    if (type === 'date') return dateText(attributes['office:date-value'] ?? text);
    if (type === 'time') return timeText(attributes['office:time-value'] ?? text);
    if (number !== undefined) {
      const style = attributes['table:style-name'] ?? this.columns.find(({ end }) => end > this.place)?.style;
      return numberCell(number, type === 'percentage' ? 'percent' : this.styles.formatOf(style), this.styles.from1904);
    }
    // A formula whose result is the empty text has an empty paragraph.
    return formula && this.cell!.text === undefined ? { kind: 'error', text: formula.replace(/^\w+:/, '') } : text;
  }
}

/** To the millisecond, as in other workbooks, since the time has been through a float. */
function dateText(iso: string): string {
  const [, whole, fraction, zone] = /^(.{10}T[\d:]{8})(\.\d+)(.*)$/.exec(iso) ?? [];
  const moment = new Date(Date.parse(`${whole}Z`) + Math.round(Number(fraction) * 1000));
  const rounded = Number.isNaN(moment.getTime()) ? iso : moment.toISOString().slice(0, -1).replace('.000', '') + zone!;
  return rounded.replace(/T00:00:00$/, '').replace('T', ' ');
}

function timeText(duration: string): string {
  const [found, sign, days = 0, hours = 0, minutes = 0, seconds = 0] = DURATION.exec(duration) ?? [];
  const total = Number(days) + Number(hours) / 24 + Number(minutes) / 1440 + Number(seconds) / 86_400;
  return found ? serialTime(sign ? -total : total) : duration;
}
