import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { trimmed, withoutTextFormula } from '../migrate/cells/cleaning.js';
import { looseHeading, numbered } from '../migrate/cells/headings.js';
import { headerRange, lineRange } from '../migrate/input-settings.js';
import { headingsOf, type ReadRequest } from './opened-file.js';

/** How far down a header is looked for. */
export const HEADER_SEARCH_ROWS = 1000;

const PAIRS_TRIED = 30;

export interface Line {
  readonly line: number;
  readonly names: readonly string[];
}

/** A line that may be the header. */
export interface Candidate extends Line {
  /** How many of the mapped columns it holds. */
  readonly held: number;
  /** It holds some, and all that are not optional. */
  readonly holdsAll: boolean;
  /** The first of its lines, if it has several. */
  readonly from?: number;
  /** A setting under which all the columns would be found. */
  readonly hint?: Message;
}

/**
 * The first of the lines that holds the mapped columns. Failing that, the one that holds the most, or else the first
 * of the widest, so that the refusal can say which column is missing.
 */
export function findHeader(lines: Iterable<Line>, request: ReadRequest): Candidate | undefined {
  const given = headerRange(request.input);
  const { from } = lineRange(request.input);
  const sought = request.fields.map((field) => ({ ...field, headings: headingsOf([field]).map(looseHeading) }));
  const judged = ({ line, names }: Line): Candidate => {
    const loose = names.map((name) => looseHeading(name.slice(0, 1000)));
    const present = new Set([...loose, ...loose.map((name) => `${name}#1`), ...numbered(loose).header]);
    const lacking = sought.filter(({ headings }) => !headings.some((name) => present.has(name)));
    const held = sought.length - lacking.length;
    return { line, names, held, holdsAll: held > 0 && lacking.every(({ optional }) => optional) };
  };
  const seen: Line[] = [];
  let best: Candidate | undefined;
  for (const { line, names } of lines) {
    if (given && line < given.from) continue;
    if (given && line > given.to) break;
    seen.push({ line, names: names.map((name) => trimmed(withoutTextFormula(name.trim()))) });
    const candidate = judged(seen.at(-1)!);
    // Where `lines` picks one of several tables, its header is the nearest above it.
    if (!best || isBetter(candidate, best) || (candidate.holdsAll && line <= from)) best = candidate;
    if (!given && line >= from && best.holdsAll) return best;
  }
  if (!best) return undefined;
  if (given)
    return given.from === given.to
      ? best
      : { ...judged({ line: given.to, names: joinedNames(seen) }), from: given.from };
  if (sought.length === 0) {
    const { line, names } = belowTitles(seen, best);
    // Each row of such a header has gaps, so the first row of data can be much wider than either.
    const above = names.some(looksLikeValue)
      ? seen
          .filter((one) => one.line < line)
          .slice(-2, -1)
          .map((one) => one.line)
      : [];
    const pairs = [line - 1, line, ...above].map((upper) =>
      seen.filter((one) => one.line === upper || one.line === upper + 1),
    );
    const pair = pairs.find(([upper, lower]) => lower && isHeaderOfTwo(upper!, lower));
    return pair
      ? { ...judged({ line: pair[1]!.line, names: joinedNames(pair) }), from: pair[0]!.line }
      : judged({ line, names });
  }
  const upper = seen.slice(0, PAIRS_TRIED).findIndex((one, at) => {
    const pair = seen.slice(at, at + 2);
    return (
      pair.length === 2 &&
      judged({ ...one, names: [...joinedNames(pair), ...pair.flatMap(({ names }) => names)] }).holdsAll
    );
  });
  if (best.holdsAll || upper === -1) return best;
  const range = `${seen[upper]!.line}:${seen[upper + 1]!.line}`;
  const columns = joinedNames(seen.slice(upper, upper + 2)).filter(Boolean);
  return { ...best, hint: message('header-of-two-rows', { header: range, columns }) };
}

/** The headings of several rows, joined by spaces. An upper cell stands over the empty ones after it. */
function joinedNames(rows: readonly Line[]): string[] {
  const over: string[] = [];
  return Array.from({ length: Math.max(...rows.map(({ names }) => names.length)) }, (_, place) => {
    const own = rows.map(({ names }) => names[place] ?? '');
    const top = own.findIndex(Boolean);
    if (top === -1) return '';
    over.splice(top, Infinity);
    own.forEach((name, row) => row >= top && (over[row] = name));
    return over.filter(Boolean).join(' ');
  });
}

export function looksLikeValue(text: string): boolean {
  return /^[-+]?\d[\d.,:/ -]*$|^[^\s@]+@[^\s@.]+\.\S+$/.test(text);
}

/** With no columns to go by: passes over titles of a cell or two, such as `Exported,2024-03-05`. */
function belowTitles(lines: readonly Line[], widest: Line): Line {
  const at = lines.findIndex(({ line }) => line === widest.line);
  const [next, ...rest] = lines.slice(at + 1);
  if (!next || rest.length === 0 || widthOf(widest) > 2) return widest;
  const isWider = ({ names }: Line): boolean => names.findLastIndex(Boolean) > widest.names.findLastIndex(Boolean);
  const isLabel = ({ names }: Line): boolean => names.some((name) => name.endsWith(':') || looksLikeValue(name));
  const isTitle =
    isLabel(widest) ||
    rest.filter(isWider).length * 2 > rest.length ||
    (next.line > widest.line + 1 && widthOf(next) > widthOf(widest));
  if (!isTitle) return widest;
  const header = [next, ...rest.slice(0, 8)].find(
    (one) =>
      widthOf(one) >= Math.max(2, widthOf(widest)) &&
      !isLabel(one) &&
      (isWider(one) || isLabel(widest) || widthOf(one) > widthOf(widest)),
  );
  return header ?? widest;
}

/** An upper cell stands over several lower ones, and the lower row could not be a header alone. */
function isHeaderOfTwo(upper: Line, lower: Line): boolean {
  const spans = lower.names.some(
    (name, place) => name && !upper.names[place] && upper.names[place - 1] && lower.names[place - 1],
  );
  const named = lower.names.filter(Boolean);
  const needsUpper =
    new Set(named).size < named.length || upper.names.some((name, place) => name && !lower.names[place]);
  const isTitle = widthOf(upper) === 1 && upper.names[0] !== '';
  return spans && needsUpper && !isTitle && !named.some(looksLikeValue);
}

function widthOf({ names }: Line): number {
  return names.filter((name) => name !== '').length;
}

export function isBetter(candidate: Candidate, other: Candidate): boolean {
  if (candidate.holdsAll !== other.holdsAll) return candidate.holdsAll;
  if (candidate.held !== other.held) return candidate.held > other.held;
  if (other.holdsAll && candidate.line !== other.line) return candidate.line < other.line;

  // A title is much narrower than its table. A row that is only a little wider than the header is a bad row.
  const [ours, theirs] = [widthOf(candidate), widthOf(other)];
  return ours > theirs && (candidate.line <= other.line || ours >= theirs * 2);
}

export function columnLetters(place: number): string {
  return (place < 26 ? '' : columnLetters(Math.floor(place / 26) - 1)) + String.fromCodePoint(65 + (place % 26));
}

/** The place, from 0, of the column `C` or `3`. */
export function placeOfName(name: string): number | undefined {
  if (/^[1-9]\d{0,4}$/.test(name)) return Number(name) - 1;
  if (!/^[a-z]{1,3}$/i.test(name)) return undefined;
  let place = 0;
  for (const letter of name.toUpperCase()) place = place * 26 + letter.codePointAt(0)! - 64;
  return place - 1;
}

/** How many columns a file with no header must have. */
export function neededWidth({ fields }: ReadRequest): number {
  return Math.max(
    0,
    ...headingsOf(fields.filter(({ optional }) => !optional)).map((name) => (placeOfName(name) ?? -1) + 1),
  );
}

/** The names for a file with no header: letters, or numbers where the migration uses those. */
export function namesByPlace(width: number, { fields }: ReadRequest): string[] {
  const mapped = new Map(headingsOf(fields).map((name) => [placeOfName(name), name]));
  const isNumber = (name = headingsOf(fields)[0] ?? ''): boolean => /^\d/.test(name);
  return Array.from({ length: width }, (_, place) =>
    isNumber(mapped.get(place)) ? String(place + 1) : columnLetters(place),
  );
}
