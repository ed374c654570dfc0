// The survey's quickest shortcut: one pattern that recognises a row of delimited text with nothing notable in it.

import type { Reading } from '../../input/opened-file.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { fedAssignments } from './check.js';
import { matterOf } from './notation-votes.js';

const MOST_COLUMNS = 200;
/** What the checks look for in text: an exponent's sign, a backslash, and characters that can look like others. */
const NOTABLE = String.raw`+\\\xa0\xad\u0300-\uffff`;
const NUMBER = String.raw`-?\d*(?:\.\d+)?`;
const DATE = String.raw`(?:\d{4}-\d\d-\d\d[-\d T:.Z]*)?`;

/**
 * Matches the raw text of a row whose numbers are bare, whose dates are ISO, and whose other cells have nothing
 * notable. That one match spares most rows of most files every other look. Returns undefined if the raw text cannot
 * tell.
 */
export function plainRowPattern(plan: Plan, { dialect, header }: Reading): RegExp | undefined {
  if (dialect?.quote !== '"' || dialect.escape || !/^[,;\t|]$/.test(dialect.delimiter) || header.length > MOST_COLUMNS)
    return undefined;
  const text = `(?:[^"${dialect.delimiter}${NOTABLE}]*|"[^"${NOTABLE}]*")`;
  const cells = header.map(() => text);
  for (const { column, field, reader } of fedAssignments(plan)) {
    const matter = matterOf(column);
    if (!matter || field.source === 'missing') continue;
    const [place] = field.places;
    if (place === undefined || !reader.readsCellAsItStands) return undefined;
    const pattern = matter === 'decimal' ? NUMBER : DATE;
    // One cell may be read both as a number and as a date, and no single pattern then makes it plain.
    if (cells[place] !== text && cells[place] !== pattern) return undefined;
    cells[place] = pattern;
  }
  return new RegExp(`^${cells.join(`[${dialect.delimiter}]`)}$`);
}
