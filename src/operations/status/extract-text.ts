// Writes out the lines that a run's `extract` hooks gave, as JSON Lines or CSV. The ledger holds each line as JSON.

import { RowgraftError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { extractedLines } from '../../ledger/writes/extract.js';
import { isTable } from '../../migrate/definition/written.js';
import { exactJson, parseKeepingDigits } from '../../model/values/typed.js';
import { csvLine } from '../../output/csv.js';
import { readPinned } from '../../run/pinned.js';

export type ExtractFormat = 'jsonl' | 'csv';

/** A run's extract as lines of text. What a hook gave as a string is a line as it stands. */
export async function* extractText(ledger: Ledger, run: string, format: ExtractFormat): AsyncGenerator<string> {
  const { extracts } = await readPinned(ledger, run);
  if (!extracts) throw new RowgraftError(`the run ${run} has no extract: it was not begun with --extract`);
  const names = format === 'csv' ? await keysOfObjects(ledger, run) : [];
  if (names.length > 0) yield csvLine(names);
  for await (const line of extractedLines(ledger, run)) {
    if (line.startsWith('"')) yield `${JSON.parse(line)}\n`;
    else if (format === 'jsonl') yield `${line}\n`;
    else yield csvLine(cellsOf(parseKeepingDigits(line), names).map(cellText));
  }
}

/** The header of a CSV extract. It takes a pass of its own, since any line may bring a new key. */
async function keysOfObjects(ledger: Ledger, run: string): Promise<string[]> {
  const names = new Set<string>();
  for await (const line of extractedLines(ledger, run)) {
    if (line.startsWith('{')) for (const name of Object.keys(JSON.parse(line))) names.add(name);
  }
  return [...names];
}

function cellsOf(value: unknown, names: readonly string[]): unknown[] {
  return isTable(value) ? names.map((name) => (Object.hasOwn(value, name) ? value[name] : null)) : [value].flat();
}

function cellText(cell: unknown): string {
  if (cell == null) return '';
  return typeof cell === 'string' ? cell : exactJson(cell);
}
