// Finds a json column that can take, through the `*` field, the file's columns that have no place of their own.

import { OTHER_COLUMNS } from '../../migrate/definition/columns.js';
import type { Column } from '../../model/types.js';
import type { Placement } from '../placing/placement.js';
import type { Profile } from '../reading/profile.js';

/** The names that such a json column tends to have, the likeliest first. */
const USUAL_NAMES = [/custom|extra/i, /attr|propert|meta|data|detail|field/i];

/** The file's columns that nothing reads, and the json column of the target that `*` could put them in. */
export function leftovers(
  { places, targetRoute }: Placement,
  { fields }: Profile,
  header: readonly string[],
): { column: Column; headings: string[] } | undefined {
  if (header.includes(OTHER_COLUMNS)) return undefined;
  const free = targetRoute.type.columns.filter(
    (column) =>
      column.kind === 'json' && !column.computed && ![...places.values()].some((place) => place.column === column),
  );
  const named = USUAL_NAMES.flatMap((pattern) => free.filter(({ name }) => pattern.test(name)));
  const column = named[0] ?? (free.length === 1 ? free[0] : undefined);
  const headings = fields
    .filter((field) => header.includes(field.name) && ![...places.keys()].some((other) => other.overlaps(field)))
    .map(({ name }) => name);
  return column && headings.length > 0 && places.size > 0 ? { column, headings } : undefined;
}
