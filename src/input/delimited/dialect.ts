// Finds the separator and the header of delimited text. The two are found together: each likely separator is tried, and
// the one that gives the best header wins.

import { RowgraftError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import { type InputSettings, lineRange } from '../../migrate/input-settings.js';
import { checkIsText } from '../bytes/unsupported-formats.js';
import { namesByPlace, neededWidth } from '../column-names.js';
import { type Candidate, findHeader, HEADER_SEARCH_ROWS, isBetter, type Line, noHeader } from '../header.js';
import type { SizeCheck } from '../limits.js';
import type { Dialect, ReadRequest } from '../opened-file.js';
import { blankTest, checkSizes, splitCells } from './cells.js';
import { Framer } from './framer.js';

/** The separators to try. The commonest come first, since the earlier wins a tie. */
const DELIMITERS = [',', ';', '\t', '|', '^', '~', '\x1f', '\x01'];
/** The first line `sep=;`, with which a file names its separator for Excel. */
const DECLARATION = /^"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])/i;
const SAMPLE_ROWS = 50;
const SLICE_LENGTH = 4096;

export interface TextHeader {
  readonly dialect: Dialect;
  readonly header: readonly string[];
  /** The header's last line. Undefined where there is no header. */
  readonly headerLine?: number;
  readonly headerFrom?: number;
  readonly hint?: Message;
  /** The data begins below this line. */
  readonly dataAfter: number;
}

/** Gives the first rows of the text, as a dialect splits them. */
type LineReader = (dialect: Dialect) => Iterable<Line>;

/** `head` is the start of the text. */
export function findTextHeader(head: string, request: ReadRequest, sizes: SizeCheck): TextHeader {
  const { header, ragged } = request.input;
  const declaredDelimiter = DECLARATION.exec(head)?.[1];
  const dialects = dialectsToTry(head, declaredDelimiter, request.input);
  const declarationLines = declaredDelimiter ? 1 : 0;
  const linesIn: LineReader = (dialect) => linesOf(head, dialect, declarationLines, sizes);

  if (header === false) {
    checkIsText(sizes.file, head);
    const { dialect, width } = steadiestDialect(dialects, linesIn, request);
    const leastWidth = width === 0 || ragged === 'pad' ? neededWidth(request) : 0;
    return { dialect, dataAfter: declarationLines, header: namesByPlace(Math.max(width, leastWidth), request) };
  }
  let best: { dialect: Dialect; found: Candidate } | undefined;
  let firstError: Error | undefined;
  for (const dialect of dialects) {
    const lastLine = best?.found.holdsAll ? best.found.line : Infinity;
    try {
      const found = findHeader(upTo(lastLine, linesIn(dialect)), request);
      if (found && (!best || isBetter(found, best.found))) best = { dialect, found };
    } catch (error) {
      // With the wrong separator, a whole row is one cell, and may seem to break a limit.
      firstError ??= error as Error;
    }
  }
  if (!best?.found.holdsAll) {
    if (firstError) throw firstError;
    checkIsText(sizes.file, head);
  }
  if (!best) throw noHeader(sizes.file, request.input);
  const { dialect, found } = best;
  return {
    dialect,
    header: withoutUnusedEnd(found, linesIn(dialect)),
    headerLine: found.line,
    headerFrom: found.firstLine,
    hint: found.hint,
    dataAfter: found.line,
  };
}

function dialectsToTry(head: string, declaredDelimiter: string | undefined, input: InputSettings): Dialect[] {
  const { escape } = input;
  const quote = input.quote === false ? '' : (input.quote ?? '"');
  if (quote !== '' && input.delimiter?.includes(quote)) {
    throw new RowgraftError('input.delimiter and input.quote must differ');
  }
  const given = input.delimiter ?? declaredDelimiter;
  // A file of one column shows no separator, so the usual separator is always tried, and tried first.
  const usual = input.decimal === ',' ? ';' : ',';
  const delimiters = given
    ? [given]
    : [...new Set([usual, ...DELIMITERS])].filter((delimiter) => delimiter === usual || head.includes(delimiter));
  return delimiters.map((delimiter) => ({ delimiter, quote, ...(escape && { escape }) }));
}

/**
 * Drops the empty headings at a header's end, unless the first data row has values under them. Such headings name no
 * columns, and would hide a row whose cells have shifted to the right.
 */
function withoutUnusedEnd({ names, line: headerLine }: Line, lines: Iterable<Line>): readonly string[] {
  if (names.at(-1) !== '') return names;
  for (const { line, names: cells } of lines) {
    if (line <= headerLine) continue;
    const lastUsed = names.findLastIndex((name, place) => name || cells[place]?.trim());
    return names.slice(0, lastUsed + 1);
  }
  return names;
}

/** Gives the rows in which a header is searched for: those that are not blank, below the first `skippedLines`. */
function* linesOf(head: string, dialect: Dialect, skippedLines: number, sizes: SizeCheck): Generator<Line> {
  const framer = new Framer(dialect);
  const isBlank = blankTest(dialect);
  let count = 0;
  // The text is framed in slices, since the header is nearly always in the first. One more round ends the last row.
  for (let start = 0; start < head.length + SLICE_LENGTH; start += SLICE_LENGTH) {
    const rows = start < head.length ? framer.push(head.slice(start, start + SLICE_LENGTH)) : framer.end();
    for (const { line, content } of rows) {
      checkSizes(content, line, dialect, sizes);
      if (line <= skippedLines || isBlank(content)) continue;
      yield { line, names: splitCells(content, dialect) };
      count++;
      if (count >= HEADER_SEARCH_ROWS) return;
    }
  }
}

function* upTo(lastLine: number, lines: Iterable<Line>): Generator<Line> {
  for (const line of lines) {
    if (line.line > lastLine) return;
    yield line;
  }
}

/** For a file with no header, picks the separator under which the most rows have the same width. */
function steadiestDialect(
  dialects: readonly Dialect[],
  linesIn: LineReader,
  request: ReadRequest,
): { dialect: Dialect; width: number } {
  const { from, to } = lineRange(request.input);
  const scored = dialects.map((dialect) => {
    const lines = [...upTo(to, linesIn(dialect))];
    const inRange = lines.filter(({ line }) => line >= from);
    // If `input.lines` begins beyond the start of the text, the lines nearest to it have to do.
    const sample = inRange.length > 0 ? inRange : lines.toReversed();
    const widths = sample.slice(0, SAMPLE_ROWS).map(({ names }) => names.length);
    const rowsOfWidth = (width: number): number => widths.filter((other) => other === width).length;
    const commonestWidth = widths.toSorted((a, b) => rowsOfWidth(b) - rowsOfWidth(a))[0] ?? 0;
    const width = request.input.ragged === 'pad' ? Math.max(0, ...widths) : commonestWidth;
    const isWideEnough = width >= Math.max(2, neededWidth(request));
    // A comma loses a tie, since it may be a decimal mark, as in `1;2,5`.
    const tieBreak = dialect.delimiter === ',' ? 0 : 0.5;
    const score = isWideEnough ? rowsOfWidth(commonestWidth) + tieBreak : Math.min(width, 2) / 10;
    return { dialect, width, score };
  });
  return scored.reduce((best, next) => (next.score > best.score ? next : best));
}
