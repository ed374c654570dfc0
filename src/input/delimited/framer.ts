import { malformed } from '../../migrate/cells/source-row.js';
import { lineEndsIn } from '../../text.js';
import type { Dialect, RawRow } from '../opened-file.js';
import { hasUnreadEscapes, masked } from './backslashes.js';

export interface FramedRow extends RawRow {
  readonly content: string;
  readonly spansLines?: boolean;
}

const LF = 10;
const CR = 13;
const SPACE = 32;

/** Remembers where a text next stands, so that a search never passes over the same stretch twice. */
class Finder {
  private at = -1;
  private from = 0;

  constructor(
    private readonly text: string,
    private readonly sought: string,
  ) {}

  /** The length of the text if there is no more. */
  next(from: number): number {
    if (this.at < from || from < this.from) {
      const found = this.sought === '' ? -1 : this.text.indexOf(this.sought, from);
      this.at = found === -1 ? this.text.length : found;
      this.from = from;
    }
    return this.at;
  }
}

/**
 * Cuts delimited text into rows. csv-parse splits their cells, but cannot do this part: told to take `5" nail` as
 * text, it also lets a stray opening quote swallow the rows after it. Here such a quote fails its own line alone.
 */
export class Framer {
  /** The line on which the next row starts. */
  line = 1;
  private text = '';
  /** What is searched: the text, with any escapes covered. */
  private plain = '';
  private feeds = new Finder('', '');
  private returns = this.feeds;
  private quotes = this.feeds;
  /** An unfinished row is scanned again only once it has doubled, which keeps long rows linear. */
  private rescanAt = 0;

  constructor(private readonly dialect: Dialect) {}

  /** The length of the row that has begun and not ended. */
  get unfinished(): number {
    return this.text.length;
  }

  get inQuotes(): boolean {
    return /[\r\n]./s.test(this.text);
  }

  push(piece: string): FramedRow[] {
    this.text += piece;
    return this.text.length < this.rescanAt ? [] : this.scan(false);
  }

  /** Gives the rows that have ended since the last scan, without waiting for the text to double. */
  catchUp(): FramedRow[] {
    return this.scan(false);
  }

  end(): FramedRow[] {
    return this.scan(true);
  }

  private scan(last: boolean): FramedRow[] {
    const { text } = this;
    this.plain = this.dialect.escape ? masked(text) : text;
    this.feeds = new Finder(this.plain, '\n');
    this.returns = new Finder(this.plain, '\r');
    this.quotes = new Finder(this.plain, this.dialect.quote);
    const rows: FramedRow[] = [];
    let start = 0;
    while (start < text.length) {
      const next = this.frame(start, last, rows);
      if (next === undefined) break;
      start = next;
    }
    this.text = text.slice(start);
    this.rescanAt = this.text.length * 2;
    return rows;
  }

  private lineEnd(from: number): number {
    return Math.min(this.feeds.next(from), this.returns.next(from));
  }

  /** Adds the row that begins at `start` and returns where the next begins, or undefined if more text is needed. */
  private frame(start: number, last: boolean, rows: FramedRow[]): number | undefined {
    const { text, dialect } = this;
    const firstEnd = this.lineEnd(start);
    let end = firstEnd;
    // Spaces around a quoted cell are cut out, so `kept` holds the row up to `keptTo`.
    let kept = '';
    let keptTo = start;
    let brokenAt = -1;
    for (let open = this.quotes.next(start); open < end; ) {
      let cellStart = open;
      while (cellStart > start && this.isPadding(cellStart - 1)) cellStart--;
      if (cellStart > start && !this.plain.endsWith(dialect.delimiter, cellStart)) {
        open = this.quotes.next(open + 1);
        continue;
      }
      const close = this.closingQuote(open);
      let cellEnd = close + 1;
      while (this.isPadding(cellEnd)) cellEnd++;
      if (cellEnd + dialect.delimiter.length > text.length && !last) return undefined;
      if (close === text.length || !this.endsCell(cellEnd)) {
        brokenAt = open;
        break;
      }
      if (cellStart < open || cellEnd > close + 1) {
        kept += text.slice(keptTo, cellStart) + text.slice(open, close + 1);
        keptTo = cellEnd;
      }
      if (cellEnd > end) end = this.lineEnd(cellEnd);
      open = this.quotes.next(cellEnd);
    }
    // A CR at the very end may be the first half of a CRLF, whose second may be escaped.
    if (!last && end + (text.charCodeAt(end) !== CR ? 0 : dialect.escape ? 2 : 1) >= text.length) return undefined;

    if (brokenAt === -1)
      rows.push({ line: this.line, content: kept + text.slice(keptTo, end), spansLines: end !== firstEnd });
    else rows.push(this.brokenRow(kept + text.slice(keptTo, brokenAt), text.slice(brokenAt, end)));
    this.line += end === firstEnd && !dialect.escape ? 1 : 1 + lineEndsIn(text.slice(start, end));
    return end + (text.charCodeAt(end) === CR && text.charCodeAt(end + 1) === LF ? 2 : 1);
  }

  private closingQuote(open: number): number {
    let close = this.quotes.next(open + 1);
    while (this.plain[close + 1] === this.dialect.quote) close = this.quotes.next(close + 2);
    return close;
  }

  private isPadding(at: number): boolean {
    return this.plain.charCodeAt(at) === SPACE && this.dialect.delimiter !== ' ';
  }

  private endsCell(at: number): boolean {
    const code = this.plain.charCodeAt(at);
    return at >= this.text.length || code === LF || code === CR || this.text.startsWith(this.dialect.delimiter, at);
  }

  /** From the broken quote on, quotes are taken as text, so that the failed row keeps all that was typed. */
  private brokenRow(sound: string, rest: string): FramedRow {
    const { delimiter, quote, escape } = this.dialect;
    const cells =
      quote +
      (escape ? rest.replaceAll('\\', '\\\\') : rest)
        .replaceAll(quote, quote + quote)
        .replaceAll(delimiter, () => quote + delimiter + quote) +
      quote;
    const looksEscaped = hasUnreadEscapes(rest, this.dialect);
    return {
      line: this.line,
      content: sound + cells,
      fault: malformed('unclosed-quote', { quote, looksEscaped }),
    };
  }
}
