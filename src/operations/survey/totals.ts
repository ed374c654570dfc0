import type { Reading } from '../../input/opened-file.js';
import { TOTALS_SIGN, TotalsFinder } from '../../input/totals.js';
import { isNested } from '../../migrate/cells/source-row.js';
import { quoted } from '../../text.js';
import type { Check } from './check.js';

const MOST_LISTED = 20;

/** Reports have rows of sums. They may as well be data, so they are loaded, but not in silence. */
export function totalsRows(reading: Reading): Check[] {
  const finder = new TotalsFinder();
  const warnings = (): string[] => {
    const rows = [...finder.found.values()].sort((a, b) => a.line - b.line);
    if (rows.length === 0) return [];
    const lines = rows
      .slice(0, MOST_LISTED)
      .map(({ line, label }) => `${line}${label ? ` (${quoted(label.text)})` : ''}`);
    const { place, text } = rows.find(({ label }) => label)?.label ?? { place: finder.emptyPlace, text: '' };
    const subject =
      rows.length === 1
        ? `The row on line ${lines[0]} looks`
        : `The rows on lines ${lines.join(', ')}${rows.length > MOST_LISTED ? ' and more' : ''} look`;
    return [
      `${subject} like totals. Leave out what is no data with input.skip, as in { ${quoted(reading.header[place] ?? '')}: ${quoted(text)} }.`,
    ];
  };
  const check: Check = {
    concerns: (text) => !/[a-z]/i.test(text) || TOTALS_SIGN.test(text),
    concernsPlainRows: true,
    add: (row) => finder.add(row),
    needsAll: () => finder.needsSums,
    addAgain: (row) => finder.addAgain(row),
    warnings,
  };
  return isNested(reading) ? [] : [check];
}
