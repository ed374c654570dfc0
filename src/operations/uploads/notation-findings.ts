import { sourceRow } from '../../input/source-rows.js';
import { isNested } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import { amountIn } from '../../model/values/amounts.js';
import { isDated, isNumeric } from '../../model/values/notation.js';
import { batchesOf } from '../prepare/store-input.js';
import type { InputFile } from '../prepare/open-input.js';
import { eachCell } from '../survey/check.js';
import { dateOrderVotes, decimalVotes, type NotationVotes } from '../survey/notation-votes.js';

const PAGE = { rows: 2000, bytes: 4_000_000 };

/** What one column's values show of a setting. */
export interface Finding {
  readonly setting: 'dates' | 'decimal' | 'percent';
  readonly file: string;
  readonly column: string;
  /** The way that its values settle. Without one it is open, and has `samples`. */
  readonly way?: string;
  readonly samples: readonly string[];
  /** The way that a run takes if nobody says. */
  readonly usual?: string;
  /** It is open since its values show both ways. */
  readonly isMixed?: boolean;
}

/** Reads the whole file. The plan must be without the answers to these settings. */
export async function notationFindings(
  { opened, name: file }: InputFile,
  plan: Plan,
  shims: BoundShims | undefined,
): Promise<Finding[]> {
  const { reading } = opened;
  // A shim gets the text, and may know how to read it.
  const unshimmed = plan.parts.flatMap(({ type, assignments }) =>
    assignments.filter(({ field, column }) => field && !shims?.attribute(type, column)),
  );
  const watched = unshimmed.flatMap((assignment) => {
    const { column } = assignment;
    if (!isNumeric(column) && !isDated(column)) return [];
    const setting = isNumeric(column) ? ('decimal' as const) : ('dates' as const);
    const votes: NotationVotes<string> = setting === 'decimal' ? decimalVotes() : dateOrderVotes();
    return { assignment, setting, votes, percents: new Set<string>() };
  });
  for await (const rows of watched.length > 0 ? batchesOf(opened, PAGE) : []) {
    for (const row of rows) {
      const { cells, line, fault } = sourceRow(row, reading);
      for (const { assignment, setting, votes, percents } of fault || plan.skips?.(cells) ? [] : watched)
        eachCell(assignment, cells, (cell) => {
          if (typeof cell !== 'string') return;
          votes.add(cell, line);
          if (setting === 'decimal' && percents.size < 3 && cell.includes('%') && amountIn(cell)?.isPercent)
            percents.add(cell);
        });
    }
  }
  return watched.flatMap(({ assignment, setting, votes, percents }) => {
    const { name: column, notation } = assignment.field!;
    const found: Finding[] = [];
    if (percents.size > 0 && !notation.percent)
      found.push({ setting: 'percent', file, column, samples: [...percents] });
    const { way, doubt } = votes.verdict();
    if (notation[setting] || !(way ?? doubt)) return found;
    const delimiter = reading.dialect?.delimiter;
    const usual = setting === 'decimal' && delimiter !== ';' ? votes.verdict('.').way : undefined;
    const samples = [...votes.samples];
    // In JSON, XML and text with commas between its cells, 1.250 leaves no real doubt.
    const isPlain = !way && usual && (delimiter === ',' || isNested(reading)) && !samples.join('').includes(',');
    const isMixed = votes.verdict('any').doubt !== undefined;
    return isPlain ? found : [...found, { setting, file, column, way, samples, usual, isMixed }];
  });
}
