import { Parser } from 'htmlparser2';
import { damaged } from '../bytes/archive.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import { type Book, type CellRange, sheetOf, type SheetRow, type WholeSheet } from './book.js';

const UNSEEN = new Set(['script', 'style', 'title', 'template']);
const BLOCKS = new Set('p div li tr td th h1 h2 h3 h4 h5 h6 dt dd hr pre blockquote address'.split(' '));
const ROW_GROUPS = new Set(['thead', 'tbody', 'tfoot']);
const NOT_DISPLAYED = /(^|;)\s*display\s*:\s*none/i;
/** As browsers limit them. */
const MOST_SPANNED = { colspan: 1000, rowspan: 65_534 };

/** One table, as its tags come. */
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
  /** By place: the last line that a cell from above covers. */
  private readonly covered: number[] = [];

  constructor(
    readonly name: string,
    private readonly sizes: SizeCheck,
  ) {}

  openCell(attributes: Record<string, string>): void {
    this.closeCell();
    if (!this.cells) this.openRow();
    const span = (name: keyof typeof MOST_SPANNED): number =>
      Math.min(Math.max(Number.parseInt(attributes[name] ?? '') || 1, 1), MOST_SPANNED[name]);
    while ((this.covered[this.place] ?? 0) >= this.line) this.place++;
    const range = {
      top: this.line,
      bottom: this.line + (attributes.rowspan === '0' ? MOST_SPANNED.rowspan : span('rowspan')) - 1,
      left: this.place,
      right: this.place + span('colspan') - 1,
    };
    this.sizes.check('columns', range.right + 1, this.line);
    for (let place = range.left; place <= range.right; place++) this.covered[place] = range.bottom;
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
    [this.cells, this.place] = [[], 0];
    this.line++;
  }

  closeRow(): void {
    this.closeCell();
    const content = Array.from(this.cells ?? [], (text) => text ?? '');
    this.sizes.checkCells(content, this.line);
    if (content.length > 0) this.rows.push({ line: this.line, content });
    this.cells = undefined;
  }

  /** No cell reaches beyond its group of rows. */
  closeGroup(): void {
    this.closeRow();
    for (const range of this.spans) this.merges.push({ ...range, bottom: Math.min(range.bottom, this.line) });
    [this.spans, this.covered.length] = [[], 0];
  }
}

/** Each table is a sheet, whose cells are text. SheetJS is not used for it: it joins a cell that is not closed to the next. */
export function htmlBook(html: string, sizes: SizeCheck): Book {
  const [tables, open]: [Table[], Table[]] = [[], []];
  let [unseen, depth] = [0, 0];
  /** The depth of a span that is not displayed, such as a key for sorting. It ends with its cell at the latest. */
  let hidden: number | undefined;
  const write = (text: string): void => {
    const table = open.at(-1);
    if (table?.text !== undefined && unseen === 0 && hidden === undefined) table.text += text;
  };
  const breakLine = (name: string): void => {
    if (name === 'br' || (BLOCKS.has(name) && !/\n ?$/.test(open.at(-1)?.text?.slice(-2) ?? ''))) write('\n');
  };
  const parser = new Parser({
    onopentag(name, attributes) {
      sizes.check('nesting', ++depth);
      if (name === 'td' || name === 'th') hidden = undefined;
      if (UNSEEN.has(name)) unseen++;
      else if (name === 'span' && NOT_DISPLAYED.test(attributes.style ?? '')) hidden ??= depth;
      else if (ROW_GROUPS.has(name)) open.at(-1)?.closeGroup();
      else if (name === 'table') open.push(tables[tables.push(new Table(`Table ${tables.length + 1}`, sizes)) - 1]!);
      else if (name === 'tr') open.at(-1)?.openRow();
      else if (name === 'td' || name === 'th') open.at(-1)?.openCell(attributes);
      else breakLine(name);
    },
    ontext: (text) => write(text.replace(/[ \t\r\n\f]+/g, ' ')),
    onclosetag(name) {
      if (hidden === depth--) hidden = undefined;
      if (UNSEEN.has(name)) unseen--;
      else if (ROW_GROUPS.has(name)) open.at(-1)?.closeGroup();
      else if (name === 'table') {
        const table = open.pop();
        table?.closeGroup();
        // A table within a cell is that cell's text too.
        if (open.length > 0)
          write(
            table!.rows
              .slice(0, 100)
              .map(({ content }) => (content as string[]).join(' '))
              .join('\n'),
          );
      } else if (name === 'tr') open.at(-1)?.closeRow();
      else if (name === 'td' || name === 'th') open.at(-1)?.closeCell();
      else if (name !== 'br') breakLine(name);
    },
  });
  parser.write(html);
  if (open.length > 0) throw damaged(sizes.file, 'it ends within a table', 'html');
  if (tables.length === 0) throw notATable(sizes.file, 'html-without-table');
  return { format: 'html', sheets: tables.map(sheetOf) };
}
