// Finds the header among the first lines of delimited text or of a sheet. Titles may stand above the header, and a
// header may take up several lines.

import { type Refusal, refusal } from '../errors.js';
import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { trimmed, withoutTextFormula } from '../migrate/cells/cleaning.js';
import { looseHeading, numberRepeatedHeadings } from '../migrate/cells/headings.js';
import { malformed } from '../migrate/cells/source-row.js';
import { headerRange, type InputSettings, lineRange } from '../migrate/input-settings.js';
import { headingsOf, type ReadRequest } from './opened-file.js';

/** How many rows are searched for a header. */
export const HEADER_SEARCH_ROWS = 1000;

/** How many pairs of neighbouring lines are tried as a header of two lines. */
const PAIRS_TRIED = 30;

/** The fault of a data row that repeats the header. */
export const REPEATED_HEADER = malformed('repeated-header', {});

/** A row near the top of a file, with the texts of its cells as `names`. */
export interface Line {
  readonly line: number;
  readonly names: readonly string[];
}

/** A line that may be the header. */
export interface Candidate extends Line {
  /** How many of the mapped columns the line holds. */
  readonly matchCount: number;
  /** The line holds at least one mapped column, and every column that is not optional. */
  readonly holdsAll: boolean;
  /** For a header of several lines, the number of the first. `line` is then the last. */
  readonly firstLine?: number;
  /** Names a setting under which all the columns would be found. */
  readonly hint?: Message;
}

/** Measures a line against the mapped columns. */
type Judge = (line: Line) => Candidate;

/**
 * Finds the first line that holds the mapped columns. Failing that, it gives the line that holds the most columns, or
 * else the first of the widest lines, so that the refusal can say which column is missing.
 */
export function findHeader(lines: Iterable<Line>, request: ReadRequest): Candidate | undefined {
  const givenRange = headerRange(request.input);
  const firstDataLine = lineRange(request.input).from;
  const judge = judgeFor(request);
  const seen: Line[] = [];
  let best: Candidate | undefined;
  for (const { line, names } of lines) {
    if (givenRange && line < givenRange.from) continue;
    if (givenRange && line > givenRange.to) break;
    const cleanLine = { line, names: names.map((name) => trimmed(withoutTextFormula(name.trim()))) };
    seen.push(cleanLine);
    const candidate = judge(cleanLine);
    // Where `input.lines` picks one of several tables, the table's header is the nearest header above those lines.
    if (!best || isBetter(candidate, best) || (candidate.holdsAll && line <= firstDataLine)) best = candidate;
    if (!givenRange && line >= firstDataLine && best.holdsAll) return best;
  }
  if (!best) return undefined;
  if (givenRange) {
    if (givenRange.from === givenRange.to) return best;
    return { ...judge({ line: givenRange.to, names: joinedNames(seen) }), firstLine: givenRange.from };
  }
  if (request.fields.length === 0) return guessHeader(seen, best, judge);
  return best.holdsAll ? best : withTwoLineHint(seen, best, judge);
}

/** The refusal of a file in which `findHeader` has found no line at all. */
export function noHeader(file: string, input: InputSettings): Refusal {
  return headerRange(input)
    ? refusal('no-header-on-line', { file, header: String(input.header) })
    : refusal('empty-file', { file });
}

function judgeFor({ fields }: ReadRequest): Judge {
  const sought = fields.map((field) => ({ ...field, headings: headingsOf([field]).map(looseHeading) }));
  return ({ line, names }) => {
    const loose = names.map((name) => looseHeading(name.slice(0, 1000)));
    const present = new Set([...loose, ...loose.map((name) => `${name}#1`), ...numberRepeatedHeadings(loose).header]);
    const lacking = sought.filter(({ headings }) => !headings.some((name) => present.has(name)));
    const matchCount = sought.length - lacking.length;
    return { line, names, matchCount, holdsAll: matchCount > 0 && lacking.every(({ optional }) => optional) };
  };
}

/** Picks a header of one or two lines by the look of the lines, when there are no mapped columns to go by. */
function guessHeader(lines: readonly Line[], widest: Line, judge: Judge): Candidate {
  const likeliest = belowTitles(lines, widest);
  const upperLineNumbers = [likeliest.line - 1, likeliest.line];
  // Each line of a two-line header has gaps, so the first row of data can be much wider than either and be picked.
  const twoAbove = lines.filter(({ line }) => line < likeliest.line).at(-2);
  if (twoAbove && likeliest.names.some(looksLikeValue)) upperLineNumbers.push(twoAbove.line);

  for (const number of upperLineNumbers) {
    const [upper, lower] = lines.filter(({ line }) => line === number || line === number + 1);
    if (upper && lower && isHeaderOfTwo(upper, lower)) {
      return { ...judge({ line: lower.line, names: joinedNames([upper, lower]) }), firstLine: upper.line };
    }
  }
  return judge(likeliest);
}

/** Adds a hint to a header that lacks columns, if two neighbouring lines together hold them all. */
function withTwoLineHint(lines: readonly Line[], best: Candidate, judge: Judge): Candidate {
  for (const [index, upper] of lines.slice(0, PAIRS_TRIED).entries()) {
    const lower = lines[index + 1];
    if (!lower) break;
    const joined = joinedNames([upper, lower]);
    if (!judge({ line: upper.line, names: [...joined, ...upper.names, ...lower.names] }).holdsAll) continue;
    const header = `${upper.line}:${lower.line}`;
    return { ...best, hint: message('header-of-two-rows', { header, columns: joined.filter(Boolean) }) };
  }
  return best;
}

/** Joins the headings of several lines with spaces. An upper cell also stands over the empty cells to its right. */
function joinedNames(lines: readonly Line[]): string[] {
  const width = Math.max(...lines.map(({ names }) => names.length));
  /** For each line, the heading that stands over the current place. */
  const levels: string[] = [];
  return Array.from({ length: width }, (_, place) => {
    const cells = lines.map(({ names }) => names[place] ?? '');
    const top = cells.findIndex(Boolean);
    if (top === -1) return '';
    for (const [level, name] of cells.entries()) if (level >= top) levels[level] = name;
    return levels.filter(Boolean).join(' ');
  });
}

/** Whether a text looks like a number, a date, a time or an e-mail address, and so not like a heading. */
export function looksLikeValue(text: string): boolean {
  return /^[-+]?\d[\d.,:/ -]*$|^[^\s@]+@[^\s@.]+\.\S+$/.test(text);
}

/** Gives the line below the titles, if `widest` is only a title of a cell or two, such as `Exported,2024-03-05`. */
function belowTitles(lines: readonly Line[], widest: Line): Line {
  const index = lines.findIndex(({ line }) => line === widest.line);
  const [next, ...rest] = lines.slice(index + 1);
  if (!next || rest.length === 0 || widthOf(widest) > 2) return widest;
  const reachesFurther = ({ names }: Line): boolean =>
    names.findLastIndex(Boolean) > widest.names.findLastIndex(Boolean);
  const isLabel = ({ names }: Line): boolean => names.some((name) => name.endsWith(':') || looksLikeValue(name));
  const mostReachFurther = rest.filter(reachesFurther).length * 2 > rest.length;
  const isWiderAfterGap = next.line > widest.line + 1 && widthOf(next) > widthOf(widest);
  const isTitle = isLabel(widest) || mostReachFurther || isWiderAfterGap;
  if (!isTitle) return widest;
  const header = [next, ...rest.slice(0, 8)].find(
    (line) =>
      widthOf(line) >= Math.max(2, widthOf(widest)) &&
      !isLabel(line) &&
      (reachesFurther(line) || isLabel(widest) || widthOf(line) > widthOf(widest)),
  );
  return header ?? widest;
}

/** Whether an upper cell stands over several lower cells, and the lower line could not be a header alone. */
function isHeaderOfTwo(upper: Line, lower: Line): boolean {
  const hasSpanningCell = lower.names.some(
    (name, place) => name && !upper.names[place] && upper.names[place - 1] && lower.names[place - 1],
  );
  const lowerNames = lower.names.filter(Boolean);
  const hasRepeats = new Set(lowerNames).size < lowerNames.length;
  const needsUpper = hasRepeats || upper.names.some((name, place) => name && !lower.names[place]);
  const isTitle = widthOf(upper) === 1 && upper.names[0] !== '';
  return hasSpanningCell && needsUpper && !isTitle && !lowerNames.some(looksLikeValue);
}

/** How many of a line's cells are not empty. */
export function widthOf({ names }: Line): number {
  return names.filter((name) => name !== '').length;
}

export function isBetter(candidate: Candidate, other: Candidate): boolean {
  if (candidate.holdsAll !== other.holdsAll) return candidate.holdsAll;
  if (candidate.matchCount !== other.matchCount) return candidate.matchCount > other.matchCount;
  if (other.holdsAll && candidate.line !== other.line) return candidate.line < other.line;

  // A title is much narrower than its table. A row that is only a little wider than the header is a bad row.
  const width = widthOf(candidate);
  const otherWidth = widthOf(other);
  return width > otherWidth && (candidate.line <= other.line || width >= otherWidth * 2);
}
