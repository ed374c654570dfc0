import { RowgraftError } from '../../errors.js';
import { extractedLines } from '../../ledger/writes/extract.js';
import type { Ledger } from '../../ledger/ledger.js';
import { exactJson, parseKeepingDigits } from '../../model/values/typed.js';
import { csvLine } from '../../output/csv.js';
import { readPinned } from '../../run/pinned.js';

export type ExtractFormat = 'jsonl' | 'csv';

const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A run's extract as lines of text. What a hook gave as a string is a line as it stands. */
export async function* extractText(ledger: Ledger, run: string, format: ExtractFormat): AsyncGenerator<string> {
  if (!(await readPinned(ledger, run)).extracts)
    throw new RowgraftError(`the run ${run} has no extract: it was not begun with --extract`);
  const names = new Set<string>();
  if (format === 'csv') {
    for await (const line of extractedLines(ledger, run))
      if (line[0] === '{') for (const name of Object.keys(JSON.parse(line))) names.add(name);
    if (names.size > 0) yield csvLine([...names]);
  }
  for await (const line of extractedLines(ledger, run)) {
    if (line[0] === '"') yield `${JSON.parse(line)}\n`;
    else if (format === 'jsonl') yield `${line}\n`;
    else {
      const value = parseKeepingDigits(line);
      const cells = isTable(value)
        ? [...names].map((name) => (Object.hasOwn(value, name) ? value[name] : null))
        : [value].flat();
      yield csvLine(cells.map((cell) => (cell == null ? '' : typeof cell === 'string' ? cell : exactJson(cell))));
    }
  }
}
