import { wordsOf } from '../../migrate/cells/words.js';
import { holdsKey, type KeyedReference } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { quoted } from '../../text.js';
import { isHeadedId, originOf } from '../placing/generated-keys.js';
import { areAmong, columnFor, type IdColumn, idColumnsOf, isNamedAfter } from './id-columns.js';
import { type Place, SURE } from '../placing/place.js';
import { type Placement, withPlaces } from '../placing/placement.js';
import type { FieldProfile } from '../reading/profile.js';
import { canFollow, lineage, routeAlong } from '../placing/routes.js';

type Places = Map<FieldProfile, Place>;

/** How a heading ends that points at something: `Sold By`, `Ship Via`. */
const POINTERS = new Set(['id', 'by', 'to', 'via', 'reference', 'key', 'parent', 'manager', 'supervisor', 'boss']);

/** How much a heading says for a reference whose ids hold its values. At 0 the values are there by chance. */
function evidence(field: FieldProfile, { name, to }: KeyedReference, ids: readonly IdColumn[]): number {
  if (ids.some((one) => isNamedAfter(field, one))) return 4;
  const heading = wordsOf(field.name).filter((word) => word !== 'id');
  const called = [...wordsOf(name), ...wordsOf(to.name)];
  if (heading.length > 0 && heading.every((word) => called.includes(word))) return 3;
  const points = POINTERS.has(wordsOf(field.name).at(-1) ?? '') && heading.length > 0;
  if (points && heading.some((word) => word.length > 2 && called.some((other) => other.startsWith(word)))) return 2;
  // Any small number is some record's id.
  return points || [...field.samples].every((text) => /\p{L}/u.test(text)) ? 1 : 0;
}

/** Gives the target's references to fields that have no sure place, and whose values are the ids of a file. */
function linkByValues(
  places: Places,
  { routes }: Placement,
  fields: readonly FieldProfile[],
  all: readonly IdColumn[],
): void {
  const main = routes[0]!;
  const isOpen = (place?: Place): boolean =>
    !place ||
    (place.column !== EXTERNAL_ID && (place.score < SURE || (place.doubt !== undefined && !place.isConfirmed)));
  const isSet = (reference: KeyedReference): boolean =>
    [...places.values()].some(
      (place) =>
        !isOpen(place) &&
        (place.route === main
          ? place.column === reference.foreignKey.columns.at(-1)
          : lineage(place.route)[1]?.via?.reference === reference),
    );
  const pairs = main.type.references
    .filter(holdsKey)
    .filter(canFollow)
    .flatMap((reference) => {
      const ids = idColumnsOf(all, reference.to);
      return fields
        .filter((field) => !field.isInList && isOpen(places.get(field)) && areAmong(field, ids))
        .map((field) => ({ field, reference, id: ids[0]!, weight: evidence(field, reference, ids) }));
    })
    .filter(({ reference, weight }) => weight > 0 && !isSet(reference))
    .sort((a, b) => b.weight - a.weight);
  const done = new Set<FieldProfile | KeyedReference>();
  for (const pair of pairs) {
    const { field, reference, id, weight } = pair;
    const open = pairs.filter((other) => !done.has(other.field) && !done.has(other.reference));
    const isTied = open.some(
      (other) => other !== pair && other.weight === weight && (other.field === field || other.reference === reference),
    );
    if (isTied || !open.includes(pair)) continue;
    done.add(field).add(reference);
    const doubt =
      weight > 2 ? undefined : `is taken for ${quoted(reference.name)}, since its values are ids in ${id.file}`;
    places.set(field, {
      route: routeAlong(routes, main, reference),
      column: columnFor(id, reference.to),
      score: SURE,
      doubt,
    });
  }
}

/** Stored records may have the same small numbers by chance, so the ids that a file gives come before theirs. */
function preferFileIds(places: Places, placement: Placement, all: readonly IdColumn[]): void {
  const routes = [...placement.routes];
  for (const [field, place] of places) {
    const origin = originOf(place.route.type, place.column);
    if (!origin) continue;
    const route = origin.steps.reduce((from, reference) => routeAlong(routes, from, reference), place.route);
    const ids = idColumnsOf(all, origin.type).filter(({ column }) => column === EXTERNAL_ID.name);
    if (!route.via || ids.length === 0) continue;
    routes.push(...lineage(route));
    if (areAmong(field, ids) || origin.key.kind !== 'uuid')
      places.set(field, { route, column: EXTERNAL_ID, score: place.score });
  }
}

/** Settles each `@id` that another file, or the file's own rows, can vouch for. */
function confirm(places: Places, all: readonly IdColumn[]): void {
  for (const [field, place] of places) {
    if (place.column !== EXTERNAL_ID || !place.route.via) continue;
    const ids = idColumnsOf(all, place.route.type);
    const [id] = ids;
    if (!id || (id.column !== EXTERNAL_ID.name && !areAmong(field, ids))) continue;
    const doubt =
      field.samples.size === 0 || areAmong(field, ids)
        ? undefined
        : `is taken for the ids in ${id.file}, but many of its values are not there`;
    places.set(field, { ...place, column: columnFor(id, place.route.type), doubt });
  }
}

/** A record that is found by its id is not also written from guesses, nor from here if it has a file of its own. */
function dropDescriptions(places: Places, all: readonly IdColumn[]): Map<FieldProfile, string> {
  const dropped = new Map<FieldProfile, string>();
  for (const [field, { route, column }] of places) {
    if (!route.via || !holdsKey(route.via.reference) || (column !== EXTERNAL_ID && !isHeadedId(field))) continue;
    const hasFile = idColumnsOf(all, route.type).some(
      (id) => columnFor(id, route.type) === column && areAmong(field, [id]),
    );
    const beside = [...places].filter(([other, place]) => other !== field && lineage(place.route).includes(route));
    if (hasFile || (column === EXTERNAL_ID && beside.every(([, { score }]) => score < SURE)))
      for (const [other] of beside) {
        places.delete(other);
        dropped.set(other, `it seems to describe the record that ${quoted(field.name)} finds`);
      }
  }
  return dropped;
}

/** Links a file to the ids that the files of its export give, its own among them. */
export function withIdLinks(
  placement: Placement,
  fields: readonly FieldProfile[],
  all: readonly IdColumn[],
): Placement {
  const places = new Map(placement.places);
  preferFileIds(places, placement, all);
  confirm(places, all);
  linkByValues(places, withPlaces(placement, places), fields, all);
  const dropped = dropDescriptions(places, all);
  return { ...withPlaces(placement, places), dropped };
}
