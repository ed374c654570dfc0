import { refusal, RowgraftError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import { headerRange, lineRange } from '../../migrate/input-settings.js';
import { checkIsText } from '../bytes/unsupported-formats.js';
import {
  type Candidate,
  findHeader,
  HEADER_SEARCH_ROWS,
  isBetter,
  type Line,
  namesByPlace,
  neededWidth,
} from '../header.js';
import type { SizeCheck } from '../limits.js';
import type { Dialect, ReadRequest } from '../opened-file.js';
import { blankTest, checkSizes, splitCells } from './cells.js';
import { Framer } from './framer.js';

/** The commonest first, since the first wins a tie. */
const DELIMITERS = [',', ';', '\t', '|', '^', '~', '\x1f', '\x01'];
const DECLARATION = /^"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])/i;
const SAMPLE_ROWS = 50;

export interface TextHeader {
  readonly dialect: Dialect;
  readonly header: readonly string[];
  /** Absent where there is no header. */
  readonly headerLine?: number;
  readonly headerFrom?: number;
  readonly hint?: Message;
  /** The data begins below this line. */
  readonly after: number;
}

/** Finds the separator and the header in the start of a text. */
export function findTextHeader(head: string, request: ReadRequest, sizes: SizeCheck): TextHeader {
  const { delimiter, header, ragged, escape } = request.input;
  const quote = request.input.quote === false ? '' : (request.input.quote ?? '"');
  if (quote !== '' && delimiter?.includes(quote))
    throw new RowgraftError('input.delimiter and input.quote must differ');
  const declared = DECLARATION.exec(head)?.[1];
  const given = delimiter ?? declared;
  // A file of one column shows no separator, and gets the first.
  const usual = request.input.decimal === ',' ? ';' : ',';
  const delimiters = given
    ? [given]
    : [...new Set([usual, ...DELIMITERS])].filter((mark) => mark === usual || head.includes(mark));
  const after = declared ? 1 : 0;
  const dialects = delimiters.map((mark) => ({ delimiter: mark, quote, ...(escape && { escape }) }));
  const linesIn = (dialect: Dialect): Iterable<Line> => linesOf(head, dialect, after, sizes);

  if (header === false) {
    checkIsText(sizes.file, head);
    const { dialect, width } = steadiest(dialects, linesIn, request);
    return {
      dialect,
      after,
      header: namesByPlace(Math.max(width, width === 0 || ragged === 'pad' ? neededWidth(request) : 0), request),
    };
  }
  let best: { dialect: Dialect; found: Candidate } | undefined;
  let firstError: Error | undefined;
  for (const dialect of dialects) {
    const last = best && best.found.holdsAll ? best.found.line : Infinity;
    try {
      const found = findHeader(upTo(last, linesIn(dialect)), request);
      if (found && (!best || isBetter(found, best.found))) best = { dialect, found };
    } catch (error) {
      // With the wrong separator, a whole row is one cell, and may seem to break a limit.
      firstError ??= error as Error;
    }
  }
  if (!best || !best.found.holdsAll) {
    if (firstError) throw firstError;
    checkIsText(sizes.file, head);
  }
  if (best) {
    const {
      dialect,
      found: { line, names, from, hint },
    } = best;
    return {
      dialect,
      header: withoutIdleEnd(names, line, linesIn(dialect)),
      headerLine: line,
      headerFrom: from,
      hint,
      after: line,
    };
  }
  throw headerRange(request.input)
    ? refusal('no-header-on-line', { file: sizes.file, header: String(header) })
    : refusal('empty-file', { file: sizes.file });
}

/** Separators at a header's end name no columns unless the first row fills them, and must not hide a shifted row. */
function withoutIdleEnd(names: readonly string[], headerLine: number, lines: Iterable<Line>): readonly string[] {
  if (names.at(-1) !== '') return names;
  for (const { line, names: cells } of lines) {
    if (line > headerLine)
      return names.slice(0, names.findLastIndex((name, place) => name || cells[place]?.trim()) + 1);
  }
  return names;
}

function* linesOf(head: string, dialect: Dialect, after: number, sizes: SizeCheck): Generator<Line> {
  const [framer, isBlank] = [new Framer(dialect), blankTest(dialect)];
  let count = 0;
  // In slices, since the header is nearly always in the first.
  for (let at = 0; at < head.length + 4096; at += 4096) {
    for (const { line, content } of at < head.length ? framer.push(head.slice(at, at + 4096)) : framer.end()) {
      checkSizes(content, line, dialect, sizes);
      if (line <= after || isBlank(content)) continue;
      yield { line, names: splitCells(content, dialect) };
      if (++count >= HEADER_SEARCH_ROWS) return;
    }
  }
}

function* upTo(last: number, lines: Iterable<Line>): Generator<Line> {
  for (const line of lines) {
    if (line.line > last) return;
    yield line;
  }
}

/** With no header to go by: the separator that gives the most rows one width. A comma loses a tie, as in `1;2,5`. */
function steadiest(
  dialects: readonly Dialect[],
  linesIn: (dialect: Dialect) => Iterable<Line>,
  request: ReadRequest,
): { dialect: Dialect; width: number } {
  const { from, to } = lineRange(request.input);
  const scored = dialects.map((dialect) => {
    const lines = [...upTo(to, linesIn(dialect))];
    const inRange = lines.filter(({ line }) => line >= from);
    const widths = (inRange.length > 0 ? inRange : lines.toReversed())
      .slice(0, SAMPLE_ROWS)
      .map(({ names }) => names.length);
    const rowsOf = (width: number): number => widths.filter((other) => other === width).length;
    const usual = widths.toSorted((a, b) => rowsOf(b) - rowsOf(a))[0] ?? 0;
    const width = request.input.ragged === 'pad' ? Math.max(0, ...widths) : usual;
    const fits = width >= Math.max(2, neededWidth(request));
    return {
      dialect,
      width,
      score: fits ? rowsOf(usual) + (dialect.delimiter === ',' ? 0 : 0.5) : Math.min(width, 2) / 10,
    };
  });
  return scored.sort((a, b) => b.score - a.score)[0]!;
}
