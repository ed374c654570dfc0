import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import type { Column } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { generatedKeyOf, isHeadedId } from '../placing/generated-keys.js';
import type { IdColumn } from './id-columns.js';
import { hasKeyIn, type Placement, withPlaces } from '../placing/placement.js';
import type { FieldProfile, Profile } from '../reading/profile.js';

/** How a heading ends that numbers records, the likeliest first: `Customer ID`, `Order No`. */
const ID_WORDS = ['id', 'number', 'key'];

/** Puts the field that numbers the file's own records on the target's generated key, and no other field there. */
export function withOwnId(placement: Placement, { fields, rows }: Profile, stem: string): Placement {
  const route = placement.routes[0]!;
  const column = generatedKeyOf(route.type);
  if (!column) return placement;
  const places = new Map(placement.places);
  const noun = wordsOf(route.type.name).at(-1) ?? '';
  for (const [field, place] of places) {
    if (place.route !== route || place.column !== column) continue;
    const words = wordsOf(field.name);
    // In order_lines, an `Order ID` that repeats is the order's.
    if (!field.repeats || words.length === 1 || words.includes(noun)) return placement;
    places.delete(field);
  }
  const free = fields.filter((field) => !places.has(field) && field.identifies(rows));
  const [own] = ID_WORDS.flatMap((word) =>
    free.filter(({ name }) =>
      [stem, route.type.name].some((called) => sameWords(wordsOf(name), [...wordsOf(called), word])),
    ),
  );
  if (own) places.set(own, { route, column, score: 0.9 });
  return withPlaces(placement, places);
}

/** The field by which other rows and files would refer to this file's records. */
export function idColumnOf({ places, routes }: Placement, file: string): IdColumn | undefined {
  const { type } = routes[0]!;
  const own = [...places].filter(([, { route }]) => route === routes[0]);
  const isStoredId = (field: FieldProfile, column: Column): boolean => isHeadedId(field) && hasKeyIn(type, [column]);
  const [field, place] =
    own.find(([, { column }]) => column === EXTERNAL_ID) ??
    own.find(([one, { column }]) => isStoredId(one, column)) ??
    [];
  return field && place && { file, table: type.name, field, column: place.column.name };
}
