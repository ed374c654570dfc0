import type { Reading } from '../../input/opened-file.js';
import { MAY_BE_TOTALS, TotalsFinder } from '../../input/totals.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { isNested } from '../../migrate/cells/source-row.js';
import { clipped } from '../../text.js';
import type { Check } from './check.js';

const MOST_LISTED = 20;

/**
 * The check for rows that look like a report's totals. They may as well be data, so they are loaded, but with a
 * warning.
 */
export function totalsRows(reading: Reading): Check[] {
  const finder = new TotalsFinder();
  const warnings = (): Message[] => {
    const rows = [...finder.found.values()].sort((a, b) => a.line - b.line);
    if (rows.length === 0) return [];
    const listed = rows.slice(0, MOST_LISTED).map(({ line, label }) => ({ line, label: label && clipped(label.text) }));
    const { place, text } = rows.find(({ label }) => label)?.label ?? { place: finder.emptyPlace, text: '' };
    const field = reading.header[place] ?? '';
    return [message('totals-rows', { rows: listed, hasMore: rows.length > MOST_LISTED, field, value: clipped(text) })];
  };
  const check: Check = {
    // A row of totals has a word such as "Total", or no words at all.
    concerns: (text) => !/[a-z]/i.test(text) || MAY_BE_TOTALS.test(text),
    concernsPlainRows: true,
    add: (row) => finder.add(row),
    // A row with no label counts only if its numbers are the sums of the others, which takes a second pass.
    needsAll: () => finder.needsSums,
    addAgain: (row) => finder.addAgain(row),
    warnings,
  };
  return isNested(reading) ? [] : [check];
}
