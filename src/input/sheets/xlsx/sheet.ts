// Streams one sheet of an xlsx workbook as rows. In the sheet's XML, `c` is a cell, `v` its value and `f` its formula.
// A cell's attributes are `r` for its reference, `t` for its type and `s` for its style.

import { type Cell, isBlank, textIn } from '../../../migrate/cells/source-row.js';
import { momentAt } from '../../../model/values/unix-time.js';
import { type Archive, damaged } from '../../bytes/archive.js';
import { placeOfName } from '../../column-names.js';
import { type CellRange, rangeNamed, type SheetRow } from '../book.js';
import { numberCell, type NumberFormat } from '../number-formats.js';
import { type Attributes, isStringText, scanXml, unescaped, type XmlHandler } from '../xml-parts.js';
import type { SharedStrings } from './strings.js';

/** What the cells of every sheet refer to. */
export interface SharedParts {
  readonly strings: SharedStrings;
  readonly formats: readonly NumberFormat[];
  readonly from1904: boolean;
}

interface SheetParts {
  readonly part: string;
  /** The cells that a table declares as its totals, which are not data. */
  readonly totals: readonly CellRange[];
  /** The reader adds the sheet's merged cells to this list. */
  readonly merges?: CellRange[];
}

/** Reads one sheet, leaving out its blank rows. */
export class SheetReader implements XmlHandler {
  /** The line of the first formula, or 0 if there is none, and whether every formula's stored result is 0. */
  readonly formulas = { line: 0, areAllZero: true };
  private readonly rows: SheetRow[] = [];
  private cells: Cell[] = [];
  private line = 0;
  private place = -1;
  private attributes: Attributes = {};
  private value?: string;
  private formula?: string;
  /** The run of text that is being read. Each run is unescaped alone, since an escape never spans two runs. */
  private run = '';
  private rowSize = 0;
  private totalSize = 0;

  constructor(
    private readonly archive: Archive,
    private readonly sharedParts: SharedParts,
    private readonly sheet: SheetParts,
  ) {}

  async *read(): AsyncGenerator<SheetRow[]> {
    for await (const _ of scanXml(this.archive, this.sheet.part, this)) yield this.rows.splice(0);
  }

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    if (name === 'c') {
      this.openCell(attributes);
    } else if (name === 'row') {
      this.openRow(attributes);
    } else if (name === 'f' && parent === 'c') {
      this.formula = '';
    } else if (name === 'mergeCell') {
      const range = rangeNamed(attributes.ref ?? '');
      if (range) this.sheet.merges?.push(range);
    }
  }

  private openCell(attributes: Attributes): void {
    const place = attributes.r === undefined ? this.place + 1 : placeOfName(attributes.r.replace(/\d+$/, ''));
    if (place === undefined || this.cells[place] !== undefined) throw this.broken('has a cell that is out of place');
    this.place = place;
    this.attributes = attributes;
    this.value = undefined;
    this.formula = undefined;
  }

  private openRow(attributes: Attributes): void {
    const line = attributes.r === undefined ? this.line + 1 : Number(attributes.r);
    if (!Number.isSafeInteger(line) || line < this.line || line < 1) {
      throw this.broken('is followed by one that is out of place');
    }
    this.line = line;
    this.place = -1;
    this.cells = [];
    this.rowSize = 0;
  }

  text(text: string, name: string | undefined, parent: string | undefined): void {
    if (name === 'f' && parent === 'c') this.formula = text;
    const isValue = name === 'v' ? this.attributes.t !== 'inlineStr' : isStringText(name, parent);
    if (!isValue) return;
    this.value ??= '';
    this.run += text;
    this.archive.sizes.check('cellSize', this.value.length + this.run.length, this.line);
  }

  close(name: string): void {
    if (this.run !== '') {
      this.value += unescaped(this.run);
      this.run = '';
    }
    if (name === 'c') this.closeCell();
    else if (name === 'row' && this.cells.length > 0) this.closeRow();
  }

  private closeCell(): void {
    const { sizes } = this.archive;
    const cell = this.cell();
    if (isBlank(cell) || this.isTotal()) return;
    if (this.formula !== undefined) {
      this.formulas.line ||= this.line;
      this.formulas.areAllZero &&= this.value === '0';
    }
    sizes.check('columns', this.place + 1, this.line);
    this.rowSize += textIn(cell).length;
    sizes.check('rowSize', this.rowSize, this.line);
    this.cells[this.place] = cell;
  }

  private closeRow(): void {
    // The rows can be far larger than their XML: a few bytes can name a long shared string, or a cell far to the right.
    this.totalSize += this.rowSize + this.cells.length * 5;
    this.archive.sizes.checkExpansion(this.totalSize, this.archive.size);
    this.rows.push({ line: this.line, content: Array.from(this.cells, (cell) => cell ?? null) });
  }

  private isTotal(): boolean {
    const { line, place } = this;
    return this.sheet.totals.some(
      ({ top, bottom, left, right }) => line >= top && line <= bottom && place >= left && place <= right,
    );
  }

  /**
   * Converts the cell that has just closed. Its type is `n` for a number, `b` a boolean, `e` an error, `d` an ISO date,
   * `s` a shared string, or `str` a formula's text. A formula with no stored result is an error.
   */
  private cell(): Cell {
    const { value, formula, sharedParts } = this;
    const { t: type = 'n', s: style = '0' } = this.attributes;
    if (value === undefined) {
      return formula === undefined || type === 'str' ? null : { kind: 'error', text: `=${formula}` };
    }
    if (type === 'n') {
      return value.trim() === ''
        ? null
        : numberCell(value.trim(), sharedParts.formats[Number(style)] ?? 0, sharedParts.from1904);
    }
    if (type === 'b') return String(value.trim() === '1' || value.trim() === 'true');
    if (type === 'e') return { kind: 'error', text: value };
    if (type === 'd') return toMicroseconds(value.trim()).replace(/T00:00:00(\.0+)?$/, '');
    if (type !== 's') return value;
    const shared = sharedParts.strings.at(Number(value));
    if (shared === undefined) throw this.broken('refers to a string that is not there');
    return shared;
  }

  private broken(problem: string): Error {
    return damaged(this.archive.source.name, `row ${this.line} of ${this.sheet.part} ${problem}`);
  }
}

/** Rounds a date cell's time to microseconds. The time has been through a float, so its last digits are noise. */
function toMicroseconds(iso: string): string {
  const [, day, time, fraction = '', zone] = /^(\d{4}-\d\d-\d\dT)?(\d\d:\d\d:\d\d)\.(\d{7,})(\D.*)?$/.exec(iso) ?? [];
  const seconds = Date.parse(`${day ?? '1970-01-01T'}${time}Z`) / 1000;
  if (Number.isNaN(seconds)) return iso;
  const microseconds = BigInt(seconds) * 1_000_000n + (BigInt(fraction.slice(0, 7)) + 5n) / 10n;
  const rounded = momentAt(microseconds * 1000n);
  return rounded ? rounded.slice(day ? 0 : 11) + (zone ?? '') : iso;
}
