import { type Cell, isBlank, textIn } from '../../../migrate/cells/source-row.js';
import { momentAt } from '../../../model/values/unix-time.js';
import { type Archive, damaged } from '../../bytes/archive.js';
import { placeOfName } from '../../header.js';
import { type CellRange, rangeNamed, type SheetRow } from '../book.js';
import { type Format, numberCell } from '../number-formats.js';
import type { SharedStrings } from './strings.js';

import { type Attributes, isStringText, scanXml, unescaped, type XmlHandler } from '../xml-parts.js';

/** What the cells of every sheet refer to. */
export interface SharedParts {
  readonly strings: SharedStrings;
  readonly formats: readonly Format[];
  readonly from1904: boolean;
}

interface SheetParts {
  readonly part: string;
  /** Cells that are no data. */
  readonly totals: readonly CellRange[];
  /** Gains the merged cells. */
  readonly merges?: CellRange[];
}

/** Reads one sheet, leaving out its blank rows. */
export class SheetReader implements XmlHandler {
  /** The line of the first, if there is any. */
  readonly formulas = { line: 0, areAllZero: true };
  private readonly rows: SheetRow[] = [];
  private cells: Cell[] = [];
  private line = 0;
  private place = -1;
  private attributes: Attributes = {};
  private value?: string;
  private formula?: string;
  /** An escape never spans two runs of text. */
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
      const place = attributes.r === undefined ? this.place + 1 : placeOfName(attributes.r.replace(/\d+$/, ''));
      if (place === undefined || this.cells[place] !== undefined) throw this.broken('has a cell that is out of place');
      [this.place, this.attributes, this.value, this.formula] = [place, attributes, undefined, undefined];
    } else if (name === 'row') {
      const line = attributes.r === undefined ? this.line + 1 : Number(attributes.r);
      if (!Number.isSafeInteger(line) || line < this.line || line < 1)
        throw this.broken('is followed by one that is out of place');
      [this.line, this.place, this.cells, this.rowSize] = [line, -1, [], 0];
    } else if (name === 'f' && parent === 'c') this.formula = '';
    else if (name === 'mergeCell') {
      const range = rangeNamed(attributes.ref ?? '');
      if (range) this.sheet.merges?.push(range);
    }
  }

  text(text: string, name: string | undefined, parent: string | undefined): void {
    if (name === 'f' && parent === 'c') this.formula = text;
    if (name === 'v' ? this.attributes.t === 'inlineStr' : !isStringText(name, parent)) return;
    this.value ??= '';
    this.run += text;
    this.archive.sizes.check('cellSize', this.value.length + this.run.length, this.line);
  }

  close(name: string): void {
    const { sizes, size } = this.archive;
    if (this.run !== '') [this.value, this.run] = [this.value + unescaped(this.run), ''];
    if (name === 'c') {
      const cell = this.cell();
      if (isBlank(cell) || this.isTotal()) return;
      if (this.formula !== undefined) {
        this.formulas.line ||= this.line;
        this.formulas.areAllZero &&= this.value === '0';
      }
      sizes.check('columns', this.place + 1, this.line);
      sizes.check('rowSize', (this.rowSize += textIn(cell).length), this.line);
      this.cells[this.place] = cell;
    } else if (name === 'row' && this.cells.length > 0) {
      // A few bytes can name a long shared string, or a cell far to the right.
      sizes.checkExpansion((this.totalSize += this.rowSize + this.cells.length * 5), size);
      this.rows.push({ line: this.line, content: Array.from(this.cells, (cell) => cell ?? null) });
    }
  }

  private isTotal(): boolean {
    const { line, place } = this;
    return this.sheet.totals.some(
      ({ top, bottom, left, right }) => line >= top && line <= bottom && place >= left && place <= right,
    );
  }

  private cell(): Cell {
    const { value, formula, sharedParts } = this;
    const { t: type = 'n', s: style = '0' } = this.attributes;
    if (value === undefined)
      return formula === undefined || type === 'str' ? null : { kind: 'error', text: `=${formula}` };
    if (type === 'n')
      return value.trim() === ''
        ? null
        : numberCell(value.trim(), sharedParts.formats[Number(style)] ?? 0, sharedParts.from1904);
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

/** A date cell's time has been through a float, so its last digits are noise. */
function toMicroseconds(iso: string): string {
  const [, day, time, fraction = '', zone] = /^(\d{4}-\d\d-\d\dT)?(\d\d:\d\d:\d\d)\.(\d{7,})(\D.*)?$/.exec(iso) ?? [];
  const seconds = Date.parse(`${day ?? '1970-01-01T'}${time}Z`) / 1000;
  if (Number.isNaN(seconds)) return iso;
  const microseconds = BigInt(seconds) * 1_000_000n + (BigInt(fraction.slice(0, 7)) + 5n) / 10n;
  const rounded = momentAt(microseconds * 1000n);
  return rounded ? rounded.slice(day ? 0 : 11) + (zone ?? '') : iso;
}
