import { RowgraftError } from '../../errors.js';
import { suppliedKeys } from '../../graph/flat/node.js';
import { type Column, columnsSetBy, holdsKey, type Reference } from '../../model/types.js';
import type { Link } from './link-plan.js';
import { nameOf, type Part } from './parts.js';

/** Refuses two labels that have the same key in every row, and so would be one record. */
export function checkLabels(parts: readonly Part[], links: readonly Link[]): void {
  const sourceOf = (part: Part, column: Column): unknown => {
    const { field, reader, implied } = part.assignments.find((assignment) => assignment.column === column) ?? {};
    if (field) return field.source === 'constant' ? field.read([]) : field;
    const sets = (reference: Reference): boolean => holdsKey(reference) && columnsSetBy(reference).includes(column);
    const link = links.find(
      ({ from, reference, to }) => (from === part && sets(reference)) || (to === part && sets(reference.inverse)),
    );
    return reader?.fallback?.fill ?? implied ?? (link?.from === part ? link.to : link?.from);
  };
  for (const part of parts.filter(({ label, shape }) => label !== undefined && shape.mode === 'save')) {
    for (const other of parts.filter(({ type, label }) => type === part.type && label !== part.label)) {
      const isShared = (column: Column): boolean => sourceOf(part, column) === sourceOf(other, column);
      const key = suppliedKeys(part.shape).find(({ columns, predicate }) => !predicate && columns.every(isShared));
      if (!key) continue;
      const names = key.columns.map(({ name }) => name).join(', ');
      throw new RowgraftError(
        `${nameOf(part)} and ${nameOf(other)} would be the same record, since they have the same key (${names}).`,
      );
    }
  }
}
