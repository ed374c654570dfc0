// Cuts delimited text into rows, without splitting their cells. csv-parse cannot do this part: if it is told to take
// `5" nail` as text, it also lets a stray opening quote swallow the rows after it. Here a stray quote fails only its
// own line. Every byte of a CSV file passes through this code.

import { malformed } from '../../migrate/cells/source-row.js';
import { lineEndsIn } from '../../text.js';
import type { Dialect, RawRow } from '../opened-file.js';
import { hasUnreadEscapes, masked } from './backslashes.js';

export interface FramedRow extends RawRow {
  readonly content: string;
  /** A quoted cell of the row has a line break in it. */
  readonly spansLines?: boolean;
}

const LF = 10;
const CR = 13;
const SPACE = 32;

/** Finds a character again and again in one text. It remembers its last result, so no stretch is searched twice. */
class Finder {
  private foundAt = -1;
  private searchedFrom = 0;

  constructor(
    private readonly text: string,
    private readonly sought: string,
  ) {}

  /** The index of the next occurrence at or after `from`, or the length of the text if there is none. */
  next(from: number): number {
    if (this.foundAt < from || from < this.searchedFrom) {
      const found = this.sought === '' ? -1 : this.text.indexOf(this.sought, from);
      this.foundAt = found === -1 ? this.text.length : found;
      this.searchedFrom = from;
    }
    return this.foundAt;
  }
}

/** Takes a text in pieces, and gives back each row once the row has ended. */
export class Framer {
  /** The line on which the next row starts. */
  line = 1;
  /** The text that has been pushed, but not yet given back as rows. */
  private text = '';
  /** `text` with any backslash escapes masked, so that an escaped character ends no cell or row. */
  private searched = '';
  private lineFeeds = new Finder('', '');
  private carriageReturns = this.lineFeeds;
  private quotes = this.lineFeeds;
  /** An unfinished row is scanned again only once it has doubled in length, so a long row takes linear time. */
  private rescanLength = 0;

  constructor(private readonly dialect: Dialect) {}

  /** The length of the row that has begun and not ended. */
  get unfinished(): number {
    return this.text.length;
  }

  /** Whether the unfinished row goes on past a line end, which means that a quote is still open. */
  get inQuotes(): boolean {
    return /[\r\n]./s.test(this.text);
  }

  push(piece: string): FramedRow[] {
    this.text += piece;
    return this.text.length < this.rescanLength ? [] : this.scan(false);
  }

  /** Gives the rows that have ended since the last scan, without waiting for the text to double. */
  catchUp(): FramedRow[] {
    return this.scan(false);
  }

  end(): FramedRow[] {
    return this.scan(true);
  }

  private scan(isLastPiece: boolean): FramedRow[] {
    const { text } = this;
    this.searched = this.dialect.escape ? masked(text) : text;
    this.lineFeeds = new Finder(this.searched, '\n');
    this.carriageReturns = new Finder(this.searched, '\r');
    this.quotes = new Finder(this.searched, this.dialect.quote);
    const rows: FramedRow[] = [];
    let start = 0;
    while (start < text.length) {
      const next = this.frame(start, isLastPiece, rows);
      if (next === undefined) break;
      start = next;
    }
    this.text = text.slice(start);
    this.rescanLength = this.text.length * 2;
    return rows;
  }

  private lineEnd(from: number): number {
    return Math.min(this.lineFeeds.next(from), this.carriageReturns.next(from));
  }

  /** Adds the row that begins at `start` and returns where the next begins, or undefined if more text is needed. */
  private frame(start: number, isLastPiece: boolean, rows: FramedRow[]): number | undefined {
    const { text, dialect } = this;
    const firstLineEnd = this.lineEnd(start);
    let end = firstLineEnd;
    // Spaces around a quoted cell are cut out. `kept` holds the row without them, up to the index `keptTo`.
    let kept = '';
    let keptTo = start;
    // The index of an opening quote that is not properly closed, or -1.
    let brokenAt = -1;
    for (let open = this.quotes.next(start); open < end; ) {
      let cellStart = open;
      while (cellStart > start && this.isPadding(cellStart - 1)) cellStart--;
      // A quote in the middle of an unquoted cell is text.
      if (cellStart > start && !this.searched.endsWith(dialect.delimiter, cellStart)) {
        open = this.quotes.next(open + 1);
        continue;
      }
      const close = this.closingQuote(open);
      let cellEnd = close + 1;
      while (this.isPadding(cellEnd)) cellEnd++;
      if (cellEnd + dialect.delimiter.length > text.length && !isLastPiece) return undefined;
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
    // A CR at the very end may be the first half of a CRLF, and the LF may have a backslash before it.
    const lookAheadAfterCr = dialect.escape ? 2 : 1;
    const lookAhead = text.charCodeAt(end) === CR ? lookAheadAfterCr : 0;
    if (!isLastPiece && end + lookAhead >= text.length) return undefined;

    if (brokenAt === -1) {
      rows.push({ line: this.line, content: kept + text.slice(keptTo, end), spansLines: end !== firstLineEnd });
    } else {
      rows.push(this.brokenRow(kept + text.slice(keptTo, brokenAt), text.slice(brokenAt, end)));
    }
    this.line += end === firstLineEnd && !dialect.escape ? 1 : 1 + lineEndsIn(text.slice(start, end));
    return end + (text.charCodeAt(end) === CR && text.charCodeAt(end + 1) === LF ? 2 : 1);
  }

  /** Finds the quote that closes a cell, passing over doubled quotes. Gives the text's length if there is none. */
  private closingQuote(open: number): number {
    let close = this.quotes.next(open + 1);
    while (this.searched[close + 1] === this.dialect.quote) close = this.quotes.next(close + 2);
    return close;
  }

  private isPadding(index: number): boolean {
    return this.searched.charCodeAt(index) === SPACE && this.dialect.delimiter !== ' ';
  }

  private endsCell(index: number): boolean {
    const code = this.searched.charCodeAt(index);
    return (
      index >= this.text.length || code === LF || code === CR || this.text.startsWith(this.dialect.delimiter, index)
    );
  }

  /**
   * Makes the failed row for a quote that is not closed. Each cell of `rest`, which begins with that quote, is quoted
   * afresh. The failed row then splits into cells that keep all that was typed.
   */
  private brokenRow(soundPart: string, rest: string): FramedRow {
    const { delimiter, quote, escape } = this.dialect;
    const literal = escape ? rest.replaceAll('\\', '\\\\') : rest;
    const requoted = literal.replaceAll(quote, quote + quote).replaceAll(delimiter, () => quote + delimiter + quote);
    const looksEscaped = hasUnreadEscapes(rest, this.dialect);
    return {
      line: this.line,
      content: soundPart + quote + requoted + quote,
      fault: malformed('unclosed-quote', { quote, looksEscaped }),
    };
  }
}
