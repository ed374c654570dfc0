// Finds the field that holds the ids of a file's own records, such as `Customer ID` in customers.csv.

import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { generatedKeyOf, isHeadedId } from '../placing/generated-keys.js';
import { hasKeyIn, placedOn, type Placement, withPlaces } from '../placing/placement.js';
import type { Profile } from '../reading/profile.js';
import type { IdColumn } from './id-columns.js';

/** The last words of headings that number records, the likeliest first: `Customer ID`, `Order No`. */
const ID_WORDS = ['id', 'number', 'key'];

/** Puts the field that numbers the file's own records on the target's generated key, and no other field there. */
export function withOwnId(placement: Placement, { fields, rows }: Profile, stem: string): Placement {
  const route = placement.targetRoute;
  const column = generatedKeyOf(route.type);
  if (!column) return placement;
  const places = new Map(placement.places);
  const noun = wordsOf(route.type.name).at(-1) ?? '';
  for (const [field, place] of places) {
    if (place.route !== route || place.column !== column) continue;
    const words = wordsOf(field.name);
    // In order_lines, an `Order ID` that repeats is the order's id, not the line's.
    if (!field.repeats || words.length === 1 || words.includes(noun)) return placement;
    places.delete(field);
  }
  const free = fields.filter((field) => !places.has(field) && field.identifies(rows));
  const [idField] = ID_WORDS.flatMap((word) =>
    free.filter(({ name }) =>
      [stem, route.type.name].some((recordName) => sameWords(wordsOf(name), [...wordsOf(recordName), word])),
    ),
  );
  if (idField) places.set(idField, { route, column, score: 0.9 });
  return withPlaces(placement, places);
}

/** The field by which other rows and files would refer to this file's records. */
export function idColumnOf({ places, targetRoute }: Placement, file: string): IdColumn | undefined {
  const { type } = targetRoute;
  const onTarget = placedOn(places, targetRoute);
  const id =
    onTarget.find(({ place }) => place.column === EXTERNAL_ID) ??
    onTarget.find(({ field, place }) => isHeadedId(field) && hasKeyIn(type, [place.column]));
  return id && { file, table: type.name, field: id.field, column: id.place.column.name };
}
