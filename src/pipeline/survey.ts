import { sourceRows } from '../input/source-rows.js';
import type { Reading, StoredRow } from '../input/table.js';
import { cellText } from '../migrate/cells.js';
import type { FieldValue } from '../migrate/fields.js';
import type { Assignment } from '../migrate/parts.js';
import type { Plan } from '../migrate/plan.js';
import { canonicalText } from '../model/values/canonical.js';
import { InvalidValue } from '../model/values/invalid-value.js';
import { drawsFromSequence, type NamedIds } from '../writer/sequences.js';

/** Gathers what must be known of the whole file before its first row is written. */
export class Survey {
  private readonly ids: readonly Assignment[];
  private readonly highest: Map<string, bigint>;

  constructor(
    private readonly plan: Plan,
    private readonly reading: Reading,
    known: NamedIds = {},
  ) {
    this.highest = new Map(Object.entries(known).map(([sequence, id]) => [sequence, BigInt(id)]));
    const creating = plan.parts.filter(({ shape }) => shape.mode !== 'find');
    this.ids = creating.flatMap((part) =>
      part.assignments.filter(({ field, column }) => field && drawsFromSequence(column)),
    );
  }

  add(rows: readonly StoredRow[]): void {
    if (this.ids.length === 0) return;
    for (const { cells, fault } of sourceRows(rows, this.reading)) {
      if (!fault) for (const assignment of this.ids) this.noteId(assignment, assignment.field!.read(cells));
    }
  }

  get namedIds(): NamedIds {
    return Object.fromEntries([...this.highest].map(([sequence, id]) => [sequence, String(id)]));
  }

  private noteId(assignment: Assignment, value: FieldValue): void {
    if (Array.isArray(value)) return value.forEach((item: FieldValue) => this.noteId(assignment, item));
    const text = cellText(assignment, value, this.plan.migration.input);
    if (text === null) return;
    try {
      const id = BigInt(canonicalText(assignment.column, text));
      const { name } = assignment.column.sequence!;
      if (id > (this.highest.get(name) ?? 0n)) this.highest.set(name, id);
    } catch (error) {
      // The row will fail when it is built, and so names no id.
      if (!(error instanceof InvalidValue)) throw error;
    }
  }
}
