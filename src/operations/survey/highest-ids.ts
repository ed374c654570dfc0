import { getOrAdd } from '../../maps.js';
import { type SourceRow, textIn } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { FilledCell } from '../../migrate/plan/property-reader.js';
import { canonicalText } from '../../model/values/canonical.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import { type DecimalMark, plainNumber } from '../../model/values/number-notation.js';
import { drawsFromSequence, type NamedIds } from '../../writer/flush/sequences.js';
import { eachCell, type FedAssignment, isFed } from './check.js';

/**
 * Finds the highest id that a file's rows name for each column that has a sequence. The run must not generate an id
 * that a later row will ask for.
 */
export class HighestIds {
  private readonly assignments: readonly FedAssignment[];
  /** The decimal mark is not settled until every row has been seen, so the highest id is kept for each mark. */
  private readonly highest = new Map<FedAssignment, Record<DecimalMark, bigint>>();

  constructor({ parts }: Plan) {
    const creating = parts.filter(({ shape }) => shape.mode !== 'find');
    this.assignments = creating.flatMap(({ assignments }) =>
      assignments.filter(isFed).filter(({ column }) => drawsFromSequence(column)),
    );
  }

  get hasColumns(): boolean {
    return this.assignments.length > 0;
  }

  add({ cells }: SourceRow): void {
    for (const assignment of this.assignments) eachCell(assignment, cells, (cell) => this.note(assignment, cell));
  }

  /**
   * Returns `known` with this file's ids taken in. `settledMark` gives the decimal mark that the survey found for a
   * column.
   */
  conclude(known: NamedIds, settledMark: (column: string) => DecimalMark | undefined): NamedIds {
    const bySequence = new Map(Object.entries(known));
    for (const [{ column, field }, byMark] of this.highest) {
      const id = byMark[field.notation.decimal ?? settledMark(field.name) ?? '.'];
      const sequence = column.sequence!.name;
      if (id > BigInt(bySequence.get(sequence) ?? 0)) bySequence.set(sequence, String(id));
    }
    return Object.fromEntries(bySequence);
  }

  private note(assignment: FedAssignment, cell: FilledCell): void {
    const highest = getOrAdd(this.highest, assignment, () => ({ '.': 0n, ',': 0n }));
    for (const mark of ['.', ','] as const) {
      const plain = plainNumber(textIn(cell), typeof cell === 'string' ? mark : '.');
      try {
        const id = plain === undefined ? 0n : BigInt(canonicalText(assignment.column, plain));
        if (id > highest[mark]) highest[mark] = id;
      } catch (error) {
        // The row will fail, so its id does not count.
        if (!(error instanceof InvalidValue)) throw error;
      }
    }
  }
}
