// Reads the tables of an HTML page, each as a sheet whose cells are text. Many systems export such pages under the name
// `.xls`. SheetJS is not used for them, because it joins a cell that is not closed to the next cell.

import { Parser } from 'htmlparser2';
import { textIn } from '../../migrate/cells/source-row.js';
import { damaged } from '../bytes/archive.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import { type Book, type CellRange, sheetOf, type SheetRow, type WholeSheet } from './book.js';

const INVISIBLE_ELEMENTS = new Set(['script', 'style', 'title', 'template']);
const BLOCK_ELEMENTS = new Set('p div li tr td th h1 h2 h3 h4 h5 h6 dt dd hr pre blockquote address'.split(' '));
const ROW_GROUPS = new Set(['thead', 'tbody', 'tfoot']);
const NOT_DISPLAYED = /(^|;)\s*display\s*:\s*none/i;
/** The limits that browsers put on spans. */
const MOST_SPANNED = { colspan: 1000, rowspan: 65_534 };

/**
 * Builds one table from its tags as they come. End tags are optional in HTML, so opening a cell or row closes the last.
 */
class Table implements WholeSheet {
  readonly hidden = false;
  readonly rows: SheetRow[] = [];
  readonly merges: CellRange[] = [];
  /** The merged cells of the group of rows that is open. */
  private spans: CellRange[] = [];
  /** The text of the cell that is open. */
  text?: string;
  private cells?: string[];
  private line = 0;
  private place = 0;
  /** For each place, the last line that an earlier cell covers. */
  private readonly coveredDownTo: number[] = [];

  constructor(
    readonly name: string,
    private readonly sizes: SizeCheck,
  ) {}

  openCell(attributes: Record<string, string>): void {
    this.closeCell();
    if (!this.cells) this.openRow();
    const span = (name: keyof typeof MOST_SPANNED): number =>
      Math.min(Math.max(Number.parseInt(attributes[name] ?? '') || 1, 1), MOST_SPANNED[name]);
    while ((this.coveredDownTo[this.place] ?? 0) >= this.line) this.place++;
    // A rowspan of 0 reaches to the end of the group.
    const height = attributes.rowspan === '0' ? MOST_SPANNED.rowspan : span('rowspan');
    const range = {
      top: this.line,
      bottom: this.line + height - 1,
      left: this.place,
      right: this.place + span('colspan') - 1,
    };
    this.sizes.check('columns', range.right + 1, this.line);
    for (let place = range.left; place <= range.right; place++) this.coveredDownTo[place] = range.bottom;
    if (range.bottom > range.top) this.spans.push(range);
    this.text = '';
  }

  closeCell(): void {
    const text = this.text
      ?.replace(/ {2,}/g, ' ')
      .replace(/ ?\n ?/g, '\n')
      .trim();
    if (text) this.cells![this.place] = text;
    this.text = undefined;
  }

  openRow(): void {
    this.closeRow();
    this.cells = [];
    this.place = 0;
    this.line++;
  }

  closeRow(): void {
    this.closeCell();
    const content = Array.from(this.cells ?? [], (text) => text ?? '');
    this.sizes.checkCells(content, this.line);
    if (content.length > 0) this.rows.push({ line: this.line, content });
    this.cells = undefined;
  }

  /** Ends a `thead`, `tbody` or `tfoot`. No merged cell reaches beyond its group of rows. */
  closeGroup(): void {
    this.closeRow();
    for (const range of this.spans) this.merges.push({ ...range, bottom: Math.min(range.bottom, this.line) });
    this.spans = [];
    this.coveredDownTo.length = 0;
  }

  /** The table's first rows as plain text. */
  asText(): string {
    return this.rows
      .slice(0, 100)
      .map(({ content }) => content.map(textIn).join(' '))
      .join('\n');
  }
}

/** Passes a page's tags and text on to the innermost open table. */
class PageReader {
  readonly tables: Table[] = [];
  /** The tables that are open, the innermost last. */
  readonly openTables: Table[] = [];
  private depth = 0;
  /** How many of the open elements are `INVISIBLE_ELEMENTS`. */
  private invisibleCount = 0;
  /**
   * The depth of an open span that is not displayed, such as a key for sorting. The next cell ends it at the latest.
   */
  private hiddenSpanDepth?: number;

  constructor(private readonly sizes: SizeCheck) {}

  open(name: string, attributes: Record<string, string>): void {
    this.depth++;
    this.sizes.check('nesting', this.depth);
    const table = this.openTables.at(-1);
    if (INVISIBLE_ELEMENTS.has(name)) {
      this.invisibleCount++;
    } else if (name === 'span' && NOT_DISPLAYED.test(attributes.style ?? '')) {
      this.hiddenSpanDepth ??= this.depth;
    } else if (ROW_GROUPS.has(name)) {
      table?.closeGroup();
    } else if (name === 'table') {
      this.openTable();
    } else if (name === 'tr') {
      table?.openRow();
    } else if (name === 'td' || name === 'th') {
      this.hiddenSpanDepth = undefined;
      table?.openCell(attributes);
    } else {
      this.breakLine(name);
    }
  }

  close(name: string): void {
    if (this.hiddenSpanDepth === this.depth) this.hiddenSpanDepth = undefined;
    this.depth--;
    const table = this.openTables.at(-1);
    if (INVISIBLE_ELEMENTS.has(name)) this.invisibleCount--;
    else if (ROW_GROUPS.has(name)) table?.closeGroup();
    else if (name === 'table') this.closeTable();
    else if (name === 'tr') table?.closeRow();
    else if (name === 'td' || name === 'th') table?.closeCell();
    else if (name !== 'br') this.breakLine(name);
  }

  /** Adds text to the open cell, if there is one and a browser would show the text. */
  write(text: string): void {
    const table = this.openTables.at(-1);
    const isShown = this.invisibleCount === 0 && this.hiddenSpanDepth === undefined;
    if (table?.text !== undefined && isShown) table.text += text;
  }

  private openTable(): void {
    const table = new Table(`Table ${this.tables.length + 1}`, this.sizes);
    this.tables.push(table);
    this.openTables.push(table);
  }

  private closeTable(): void {
    const table = this.openTables.pop();
    if (!table) return;
    table.closeGroup();
    // A table within a cell is that cell's text too.
    if (this.openTables.length > 0) this.write(table.asText());
  }

  /** A `br` always breaks the line. The start or end of a block does so unless the line has just been broken. */
  private breakLine(name: string): void {
    if (name === 'br' || (BLOCK_ELEMENTS.has(name) && !this.isAtLineStart())) this.write('\n');
  }

  private isAtLineStart(): boolean {
    const text = this.openTables.at(-1)?.text ?? '';
    return /\n ?$/.test(text.slice(-2));
  }
}

export function htmlBook(html: string, sizes: SizeCheck): Book {
  const page = new PageReader(sizes);
  const parser = new Parser({
    onopentag: (name, attributes) => page.open(name, attributes),
    ontext: (text) => page.write(text.replace(/[ \t\r\n\f]+/g, ' ')),
    onclosetag: (name) => page.close(name),
  });
  parser.write(html);
  if (page.openTables.length > 0) throw damaged(sizes.file, 'it ends within a table', 'html');
  if (page.tables.length === 0) throw notATable(sizes.file, 'html-without-table');
  return { format: 'html', sheets: page.tables.map(sheetOf) };
}
