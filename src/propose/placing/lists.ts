// Recognises fields whose cells are lists, such as `red|green`, and finds the separator that splits them.

import { wordsOf } from '../../migrate/cells/words.js';
import type { Column, CompiledModel } from '../../model/types.js';
import type { FieldProfile } from '../reading/profile.js';

function separatorIn({ samples }: FieldProfile): string | undefined {
  return ['|', ';', ','].find((mark) => [...samples].some((text) => text.includes(mark)));
}

/**
 * Sets the separator of each field that is named after the members of a many-to-many collection, such as `Tags`, and
 * that has several items in a cell.
 */
export function markLists(model: CompiledModel, fields: readonly FieldProfile[]): void {
  const members = model.types.flatMap(({ references }) =>
    references.flatMap(({ join, to }) => (join ? wordsOf(to.name).slice(-1) : [])),
  );
  for (const field of fields) {
    if (field.isInList || !/s$/i.test(field.name) || !members.includes(wordsOf(field.name).join())) continue;
    field.separator = separatorIn(field);
  }
}

/** The separator at which a field's cells are split for this column. Cells written as `{a,b}` or `["a"]` need none. */
export function splitFor(field: FieldProfile, column: Column): string | undefined {
  if (column.kind !== 'array') return field.separator;
  if (field.isContainer || [...field.samples].every((text) => /^(\{.*\}|\[.*\])$/s.test(text))) return undefined;
  return separatorIn(field) ?? ',';
}
