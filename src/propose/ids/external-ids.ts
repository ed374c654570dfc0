import { typeName } from '../../migrate/cells/words.js';
import { fillsItself } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { takesMost } from '../placing/column-score.js';
import { isHeadedId, type KeyOrigin, originOf } from '../placing/generated-keys.js';
import type { Place } from '../placing/place.js';
import { type Placement, withPlaces } from '../placing/placement.js';
import type { FieldProfile } from '../reading/profile.js';
import type { StoredCounter } from '../placing/referred-keys.js';
import { lineage, routeAlong } from '../placing/routes.js';

const MOST_VALUES = 20;

/** UUIDs do not meet by chance: stored ones are the database's own, and any will do where it makes none. */
async function areSafeUuids(
  field: FieldProfile,
  { type, key }: KeyOrigin,
  countStored: StoredCounter,
): Promise<boolean> {
  if (key.kind !== 'uuid' || !takesMost(key, field)) return false;
  return !fillsItself(key) || (await countStored(type, key, [...field.samples].slice(0, MOST_VALUES))) > 0;
}

/** Turns each field that would fill a generated key, or a foreign key to one, into an `@id`, or else doubts it. */
export async function withExternalIds(placement: Placement, countStored: StoredCounter): Promise<Placement> {
  const ids: [FieldProfile, Place, KeyOrigin][] = [];
  for (const [field, place] of placement.places) {
    const origin = originOf(place.route.type, place.column);
    if (origin && !(await areSafeUuids(field, origin, countStored))) ids.push([field, place, origin]);
  }
  const hasOwnIds = ids.some(([, { route }, { steps }]) => !route.via && steps.length === 0);
  const places = new Map(placement.places);
  const routes = [...placement.routes];
  for (const [field, place, { steps, type, key }] of ids) {
    const route = steps.reduce((from, reference) => routeAlong(routes, from, reference), place.route);
    routes.push(...lineage(route));
    // `Store`, in a file with no ids of its own, was likelier typed for this database than exported from another.
    if (place.isConfirmed && !isHeadedId(field) && !hasOwnIds) {
      const doubt = `${place.doubt === undefined ? '' : `${place.doubt}, and `}is taken for this database's own ${type.name}.${key.name}, so rows join the stored records that have those ids. If they are another system's, end the path in ${route.via?.reference.name ?? typeName(type.name)}.@id and name a "source:"`;
      places.set(field, { ...place, doubt });
      continue;
    }
    const cure = takesMost(key, field) ? `. If they are this database's own, end the path in ${place.column.name}` : '';
    const isDescribed = [...places].some(([other, at]) => other !== field && lineage(at.route).includes(route));
    const effect = isDescribed ? '' : ', which find only records loaded with an @id from the same source';
    const doubt = route.via
      ? `is taken for another system's ids of ${type.name}${effect}${cure}`
      : `is taken for another system's ids, so ${type.name}.${key.name} is generated as usual${cure}`;
    places.set(field, { route, column: EXTERNAL_ID, score: place.score, doubt });
  }
  return withPlaces(placement, places);
}
