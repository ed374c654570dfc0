// The columns of a file whose decimal mark or date order no setting gives, and what their values show of it.

import { refusal } from '../../errors.js';
import type { Reading } from '../../input/opened-file.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { ColumnNotation, SourceRow } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import { eachCell, type FedAssignment, isFed } from './check.js';
import { matterOf, NotationVotes } from './notation-votes.js';
import { YearFirstHint } from './year-first-hint.js';

export interface OpenNotation {
  readonly assignment: FedAssignment;
  readonly votes: NotationVotes;
  /** For a column of dates. */
  readonly yearFirst?: YearFirstHint;
  /** A shim gets the column's text, and may know how to read it. So a doubt about it refuses nothing. */
  readonly isShimmed: boolean;
}

export function openNotations({ parts }: Plan, reading: Reading, shims: BoundShims | undefined): OpenNotation[] {
  return parts.flatMap(({ type, assignments }) =>
    assignments.filter(isFed).flatMap((assignment) => {
      const { column, field } = assignment;
      const matter = matterOf(column);
      if (!matter || field.notation[matter]) return [];
      return {
        assignment,
        votes: new NotationVotes(matter, reading),
        yearFirst: matter === 'dates' ? new YearFirstHint() : undefined,
        isShimmed: shims?.attribute(type, column) !== undefined,
      };
    }),
  );
}

/** Counts a row's values. A workbook's numbers and JSON's are not written in any notation, and so have no vote. */
export function vote(notations: readonly OpenNotation[], { cells, line }: SourceRow): void {
  for (const { assignment, votes, yearFirst } of notations) {
    eachCell(assignment, cells, (cell) => {
      if (typeof cell !== 'string') return;
      votes.add(cell, line);
      yearFirst?.add(cell);
    });
  }
}

/** The way in which a column is read, if it needs one. Refuses the file if the values leave that in doubt. */
export function settle({ assignment: { field }, votes, isShimmed }: OpenNotation): string | undefined {
  const { way, doubt } = votes.verdict();
  if (!doubt || isShimmed) return way;
  const id = votes.matter === 'decimal' ? 'decimal-mark-in-doubt' : 'date-order-in-doubt';
  throw refusal(id, { field: field.name, ...doubt, place: field.mapping.place });
}

/**
 * Warns if a column has been settled, but the file gives a reason to look again. `settled` is the survey's conclusion.
 */
export function notationWarning(
  { assignment, votes, yearFirst, isShimmed }: OpenNotation,
  settled: readonly ColumnNotation[],
): Message | undefined {
  const field = assignment.field.name;
  const way = settled.find(({ column }) => column === field)?.[votes.matter];
  if (isShimmed || !way) return undefined;
  if (yearFirst?.isLikely) return message('maybe-year-first', { field });

  const { ambiguous } = votes;
  if (!ambiguous) return undefined;
  const witness = way === ',' ? votes.loneVote(way) : undefined;
  if (witness) return message('lone-decimal-comma', { field, witness, ambiguous });
  const isOnlyAssumed = way === '.' && !votes.verdict().shown;
  const otherField = settled.find(({ decimal }) => decimal === ',')?.column;
  return isOnlyAssumed && otherField ? message('mixed-decimal-marks', { field, ...ambiguous, otherField }) : undefined;
}
