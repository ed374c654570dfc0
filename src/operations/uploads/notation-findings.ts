// Reads a whole upload, to find what its values show, or leave open, of their date order, decimal mark and percentages.

import type { Reading } from '../../input/opened-file.js';
import { sourceRows } from '../../input/source-rows.js';
import { isNested, textIn } from '../../migrate/cells/source-row.js';
import type { FilledCell } from '../../migrate/plan/property-reader.js';
import { amountIn } from '../../model/values/amounts.js';
import { isNumeric } from '../../model/values/notation.js';
import type { InputFile } from '../prepare/open-input.js';
import type { Preparation } from '../prepare/prepare-run.js';
import { batchesOf } from '../prepare/store-input.js';
import { eachCell, isFed } from '../survey/check.js';
import type { Matter } from '../survey/notation-votes.js';
import { type OpenNotation, openNotations, vote } from '../survey/open-notations.js';

const PAGE = { rows: 2000, bytes: 4_000_000 };
const MOST_SAMPLES = 3;

/** What one column's values show of a setting. */
export interface Finding {
  readonly setting: Matter | 'percent';
  readonly file: string;
  readonly column: string;
  /** The way that the values show. If there is none, the setting is open for this column. */
  readonly shown?: string;
  /** Some values that depend on the setting. */
  readonly samples: readonly string[];
  /** The way that a run takes if nobody sets one. */
  readonly usual?: string;
  /** The setting is open because the values show both ways. */
  readonly isMixed?: boolean;
}

/** The file must have been prepared without the answers to these settings, or nothing would be open. */
export async function notationFindings({ name, opened, plan, shims }: InputFile & Preparation): Promise<Finding[]> {
  const { reading } = opened;
  // A shim gets a column's text and may know how to read it, so such columns raise no question.
  const notations = openNotations(plan, reading, shims).filter(({ isShimmed }) => !isShimmed);
  const percentages = plan.parts.flatMap(({ type, assignments }) =>
    assignments
      .filter(isFed)
      .filter(({ column, field }) => isNumeric(column) && !field.notation.percent && !shims?.attribute(type, column))
      .map((assignment) => ({ assignment, samples: new Set<string>() })),
  );
  if (notations.length === 0 && percentages.length === 0) return [];

  for await (const rows of batchesOf(opened, PAGE)) {
    for (const row of sourceRows(rows, reading)) {
      if (row.fault || plan.skips?.(row.cells)) continue;
      vote(notations, row);
      for (const { assignment, samples } of percentages) {
        eachCell(assignment, row.cells, (cell) => {
          if (samples.size < MOST_SAMPLES && isPercentage(cell)) samples.add(textIn(cell));
        });
      }
    }
  }
  const percentFindings = percentages
    .filter(({ samples }) => samples.size > 0)
    .map(
      ({ assignment, samples }): Finding => ({
        setting: 'percent',
        file: name,
        column: assignment.field.name,
        samples: [...samples],
      }),
    );
  return [...percentFindings, ...notations.flatMap((notation) => findingOf(notation, name, reading) ?? [])];
}

function isPercentage(cell: FilledCell): boolean {
  return typeof cell === 'string' && cell.includes('%') && amountIn(cell)?.isPercent === true;
}

/** Returns undefined if the column neither shows a way nor needs one. */
function findingOf({ assignment, votes }: OpenNotation, file: string, reading: Reading): Finding | undefined {
  const { shown, way, doubt } = votes.verdict();
  if (!shown && !votes.ambiguous) return undefined;
  const samples = [...votes.samples];
  // In JSON, XML and text with commas between its cells, 1.250 leaves no real doubt.
  const writesPoints = reading.dialect?.delimiter === ',' || isNested(reading);
  if (!shown && way && writesPoints && !samples.join('').includes(',')) return undefined;
  const usual = votes.hasUsualWay ? way : undefined;
  const isMixed = doubt !== undefined && doubt.witnesses.length > 0;
  return { setting: votes.matter, file, column: assignment.field.name, shown, samples, usual, isMixed };
}
