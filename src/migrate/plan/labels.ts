// A label gives a row several records of one type, as in `Phone[home]` and `Phone[work]`. This file checks that the
// labelled records can be told apart.

import { RowgraftError } from '../../errors.js';
import { suppliedKeys } from '../../graph/flat/node.js';
import { type Column, columnsSetBy, holdsKey, type Reference } from '../../model/types.js';
import type { Link } from './link-plan.js';
import { nameOf, type Part } from './parts.js';

/** Refuses two labels that have the same key in every row, and so would be one record. */
export function checkLabels(parts: readonly Part[], links: readonly Link[]): void {
  for (const part of parts.filter(({ label, shape }) => label !== undefined && shape.mode === 'save')) {
    for (const other of parts.filter(({ type, label }) => type === part.type && label !== part.label)) {
      const isShared = (column: Column): boolean => originOf(part, column, links) === originOf(other, column, links);
      const key = suppliedKeys(part.shape).find(({ columns, predicate }) => !predicate && columns.every(isShared));
      if (!key) continue;
      const names = key.columns.map(({ name }) => name).join(', ');
      throw new RowgraftError(
        `${nameOf(part)} and ${nameOf(other)} would be the same record, since they have the same key (${names}).`,
      );
    }
  }
}

/**
 * Where a part's column gets its value: a field, a fixed text, or the part that a link leads to. The result is only for
 * comparing. Two columns with the same origin have the same value in every row.
 */
function originOf(part: Part, column: Column, links: readonly Link[]): unknown {
  const { field, reader, implied } = part.assignments.find((assignment) => assignment.column === column) ?? {};
  if (field) return field.source === 'constant' ? field.read([]) : field;
  const setsColumn = (reference: Reference): boolean => holdsKey(reference) && columnsSetBy(reference).includes(column);
  const link = links.find(
    ({ from, reference, to }) =>
      (from === part && setsColumn(reference)) || (to === part && setsColumn(reference.inverse)),
  );
  const linkedPart = link?.from === part ? link.to : link?.from;
  return reader?.fallback?.fill ?? implied ?? linkedPart;
}
