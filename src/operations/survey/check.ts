// What the survey's checks share: their interface, and the way to a row's cells as each property's reader prepares
// them.

import { RowError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import { type FieldValue, isList } from '../../migrate/cells/json-paths.js';
import type { Cell, SourceRow } from '../../migrate/cells/source-row.js';
import type { Field } from '../../migrate/plan/fields.js';
import type { Assignment } from '../../migrate/plan/parts.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { FilledCell } from '../../migrate/plan/property-reader.js';

/** Something that the survey looks for in a file's rows. */
export interface Check {
  /**
   * Whether a row with this raw text could matter. Other rows are not split into cells, so that a plain file costs
   * little.
   */
  concerns(text: string): boolean;
  /** Set if even a row that `plainRowPattern` matches could matter. */
  readonly concernsPlainRows?: true;
  add(row: SourceRow): void;
  /** Whether what the check has found must be held against every row. If so, `addAgain` is given each of them. */
  needsAll?(): boolean;
  addAgain?(row: SourceRow): void;
  warnings?(): Message[];
}

/** An assignment that a column of the file feeds, as opposed to one that has only a default. */
export type FedAssignment = Assignment & { readonly field: Field };

export function isFed(assignment: Assignment): assignment is FedAssignment {
  return assignment.field !== undefined;
}

export function fedAssignments({ parts }: Plan): FedAssignment[] {
  return parts.flatMap(({ assignments }) => assignments.filter(isFed));
}

/**
 * Calls `take` with each value that a row has for an assignment, as its reader prepares it. Empty values are left out.
 */
export function eachCell(
  { field, reader }: FedAssignment,
  cells: readonly Cell[],
  take: (cell: FilledCell) => unknown,
): void {
  const visit = (value: FieldValue): void => {
    if (isList(value)) return value.forEach(visit);
    const cell = reader.prepare(value);
    if (cell !== null) take(cell);
  };
  try {
    visit(field.read(cells));
  } catch (error) {
    // The row will fail when it is built, and so shows nothing.
    if (!(error instanceof RowError)) throw error;
  }
}
