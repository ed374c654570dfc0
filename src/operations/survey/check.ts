import { RowError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import { type FieldValue, isList } from '../../migrate/cells/json-paths.js';
import type { Cell, SourceRow, TypedCell } from '../../migrate/cells/source-row.js';
import type { Assignment } from '../../migrate/plan/parts.js';
import type { Plan } from '../../migrate/plan/plan.js';

/** Something that the survey looks for in a file's rows. */
export interface Check {
  /** Whether a row's raw text could hold it. Other rows are not split into cells, so that a plain file costs little. */
  concerns(text: string): boolean;
  /** Even a row that `plainRowPattern` matches could. */
  readonly concernsPlainRows?: true;
  add(row: SourceRow): void;
  /** Whether what it has found must be held against every row, which `addAgain` is then given. */
  needsAll?(): boolean;
  addAgain?(row: SourceRow): void;
  warnings?(): Message[];
}

/** The assignments that a file's cells feed. */
export function fedAssignments({ parts }: Plan): Assignment[] {
  return parts.flatMap(({ assignments }) => assignments.filter(({ field }) => field));
}

/** Gives `take` the cells that are not empty, trimmed and filtered. */
export function eachCell(
  assignment: Assignment,
  cells: readonly Cell[],
  take: (cell: string | TypedCell) => unknown,
): void {
  const visit = (value: FieldValue): void => {
    if (isList(value)) return value.forEach(visit);
    const cell = assignment.reader.prepare(value);
    if (cell !== null) take(cell);
  };
  try {
    visit(assignment.field!.read(cells));
  } catch (error) {
    // The row will fail when it is built, and so shows nothing.
    if (!(error instanceof RowError)) throw error;
  }
}
