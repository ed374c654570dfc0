// Keeps another system's ids out of the database's generated keys, by placing them on `@id` instead.

import { typeName } from '../../migrate/cells/words.js';
import { fillsItself } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { takesMost } from '../placing/column-score.js';
import { isHeadedId, type KeyOrigin, originOf } from '../placing/generated-keys.js';
import type { Place } from '../placing/place.js';
import { placedOnOrBeyond, type Placement, withPlaces } from '../placing/placement.js';
import type { StoredCounter } from '../placing/referred-keys.js';
import { lineage, routeAlong } from '../placing/routes.js';
import type { FieldProfile } from '../reading/profile.js';

const MOST_VALUES = 20;

/**
 * Whether a field's UUIDs can go into the key itself. UUIDs never match by chance, so if some are stored, they are this
 * database's own. Any UUIDs will do for a key that the database does not generate.
 */
async function areSafeUuids(
  field: FieldProfile,
  { type, key }: KeyOrigin,
  countStored: StoredCounter,
): Promise<boolean> {
  if (key.kind !== 'uuid' || !takesMost(key, field)) return false;
  return !fillsItself(key) || (await countStored(type, key, [...field.samples].slice(0, MOST_VALUES))) > 0;
}

/**
 * Turns each field that would fill a generated key, or a foreign key to one, into an `@id`. A field that seems to hold
 * this database's own ids keeps its place, with a doubt.
 */
export async function withExternalIds(placement: Placement, countStored: StoredCounter): Promise<Placement> {
  const idFields: { field: FieldProfile; place: Place; origin: KeyOrigin }[] = [];
  for (const [field, place] of placement.places) {
    const origin = originOf(place.route.type, place.column);
    if (origin && !(await areSafeUuids(field, origin, countStored))) idFields.push({ field, place, origin });
  }
  const hasOwnIds = idFields.some(({ place, origin }) => !place.route.via && origin.steps.length === 0);
  const places = new Map(placement.places);
  const routes = [...placement.routes];
  for (const { field, place, origin } of idFields) {
    const { steps, type, key } = origin;
    const route = steps.reduce((from, reference) => routeAlong(routes, from, reference), place.route);
    routes.push(...lineage(route));
    // In a file with no ids of its own, a field such as `Store` was more likely typed for this database than exported.
    if (place.areValuesFound && !isHeadedId(field) && !hasOwnIds) {
      const earlierDoubt = place.doubt === undefined ? '' : `${place.doubt}, and `;
      const recordName = route.via?.reference.name ?? typeName(type.name);
      const doubt = `${earlierDoubt}is taken for this database's own ${type.name}.${key.name}, so rows join the stored records that have those ids. If they are another system's, end the path in ${recordName}.@id and name a "source:"`;
      places.set(field, { ...place, doubt });
      continue;
    }
    const advice = takesMost(key, field)
      ? `. If they are this database's own, end the path in ${place.column.name}`
      : '';
    const isDescribed = placedOnOrBeyond(places, route).some((other) => other.field !== field);
    const effect = isDescribed ? '' : ', which find only records loaded with an @id from the same source';
    const doubt = route.via
      ? `is taken for another system's ids of ${type.name}${effect}${advice}`
      : `is taken for another system's ids, so ${type.name}.${key.name} is generated as usual${advice}`;
    places.set(field, { route, column: EXTERNAL_ID, score: place.score, doubt });
  }
  return withPlaces(placement, places);
}
