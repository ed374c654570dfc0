// Replacing one value in many failed rows at once. The replacement is turned into a fix for each row that has the
// value.

import { RowgraftError } from '../../errors.js';
import type { RowFilter } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import { splitPath, type Step } from '../../migrate/cells/json-paths.js';
import { cellOf, isContainer, type Json, jsonIn, JsonObject } from '../../migrate/cells/json-values.js';
import { isNested, textIn } from '../../migrate/cells/source-row.js';
import { fileIndexAt, type Pinned } from '../../run/pinned.js';
import { quoted, suggestion } from '../../text.js';
import { columnNames, storedFailures } from '../failed-rows/failed-rows.js';
import type { CellFix } from './fixes.js';

/** One value for another, in one column of many failed rows. */
export interface Replacement {
  /** A column, or a path into JSON, as a failed row's `field` names it. */
  readonly field: string;
  /** The value to replace. Spaces around it do not count. If this is left out, any value is replaced. */
  readonly from?: string;
  readonly to: string;
  /** `from` is sought within the cell, exactly as given, and replaced wherever it stands. */
  readonly part?: boolean;
}

/** The fixes for the failed rows that pass the filter and have the value. */
export async function* replacing(
  ledger: Ledger,
  run: string,
  pinned: Pinned,
  filter: RowFilter,
  replacement: Replacement,
): AsyncGenerator<CellFix> {
  if (replacement.part && !replacement.from)
    throw new RowgraftError('to replace part of a cell, give the text to look for');
  const located = pinned.files.map(({ reading }) => {
    const names = columnNames(reading.header);
    const { top, steps } = isNested(reading)
      ? splitPath(names, replacement.field)
      : { top: replacement.field, steps: [] };
    return { names, top, steps, place: names.indexOf(top) };
  });
  if (located.every(({ place }) => place === -1)) {
    const { top } = located[0]!;
    const known = located.flatMap(({ names }) => names);
    throw new RowgraftError(`the run's file has no column ${quoted(top)}. ${suggestion(top, known)}`);
  }
  for await (const { row, cells } of storedFailures(ledger, run, filter)) {
    const { top, steps, place } = located[fileIndexAt(pinned, row)]!;
    if (place === -1) continue;
    const before = cells[place] ?? null;
    const after = cellOf(replaced(jsonIn(before), steps, replacement));
    if (textIn(after) !== textIn(before)) yield { row, values: { [top]: after } };
  }
}

/** Follows the steps of a path into a value, and returns a copy in which what they lead to is replaced. */
function replaced(value: Json, steps: readonly Step[], replacement: Replacement): Json {
  const [step, ...rest] = steps;
  if (step === undefined) return replacedLeaf(value, replacement);
  if (typeof step !== 'string') {
    // A list of one may be written as its element. The step `null` stands for every element.
    if (!Array.isArray(value)) return value === null ? null : replaced(value, rest, replacement);
    return value.map((item, index) => (step === null || step === index ? replaced(item, rest, replacement) : item));
  }
  if (value !== null && !(value instanceof JsonObject)) return value;
  const entries = value?.entries ?? [];
  const index = entries.findIndex(([key]) => looseHeading(key) === looseHeading(step));
  const [key, old] = entries[index] ?? [step, null];
  const inner = replaced(old, rest, replacement);
  if (inner === null) return value;
  const object = new JsonObject();
  object.entries.push(...entries);
  object.entries[index === -1 ? entries.length : index] = [key, inner];
  return object;
}

function replacedLeaf(value: Json, { from, to, part }: Replacement): Json {
  if (from === undefined) return to;
  if (!part) return textIn(cellOf(value)).trim() === from.trim() ? to : value;
  const text = isContainer(value) ? '' : textIn(value);
  return text.includes(from) ? text.split(from).join(to) : value;
}
