// Links the files of an export to each other, by finding the fields whose values are the ids that some file gives.

import { wordsOf } from '../../migrate/cells/words.js';
import { holdsKey, type KeyedReference } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { quoted } from '../../text.js';
import { isHeadedId, originOf } from '../placing/generated-keys.js';
import { type Place, SURE } from '../placing/place.js';
import { placedOnOrBeyond, type Placement, withPlaces } from '../placing/placement.js';
import { canFollow, lineage, routeAlong } from '../placing/routes.js';
import type { FieldProfile } from '../reading/profile.js';
import { areAmong, columnFor, type IdColumn, idColumnsOf, isNamedAfter } from './id-columns.js';

type Places = Map<FieldProfile, Place>;

/** The last words of headings that point at another record: `Sold By`, `Ship Via`. */
const POINTERS = new Set(['id', 'by', 'to', 'via', 'reference', 'key', 'parent', 'manager', 'supervisor', 'boss']);

/** How strongly a heading suggests a reference. With `none`, the field's values are among the ids only by chance. */
const EVIDENCE = { none: 0, possible: 1, abbreviatesReference: 2, namesReference: 3, namesIdColumn: 4 } as const;

function evidence(field: FieldProfile, { name, to }: KeyedReference, ids: readonly IdColumn[]): number {
  if (ids.some((idColumn) => isNamedAfter(field, idColumn))) return EVIDENCE.namesIdColumn;
  const heading = wordsOf(field.name).filter((word) => word !== 'id');
  const referenceWords = [...wordsOf(name), ...wordsOf(to.name)];
  if (heading.length > 0 && heading.every((word) => referenceWords.includes(word))) return EVIDENCE.namesReference;
  const isPointer = POINTERS.has(wordsOf(field.name).at(-1) ?? '') && heading.length > 0;
  const isAbbreviation = (word: string): boolean =>
    word.length > 2 && referenceWords.some((other) => other.startsWith(word));
  if (isPointer && heading.some(isAbbreviation)) return EVIDENCE.abbreviatesReference;
  // Any small number is some record's id, so values count by themselves only if they have letters.
  const haveLetters = [...field.samples].every((text) => /\p{L}/u.test(text));
  return isPointer || haveLetters ? EVIDENCE.possible : EVIDENCE.none;
}

/** Gives the target's references to fields that have no sure place, and whose values are the ids of a file. */
function linkByValues(
  places: Places,
  { routes, targetRoute }: Placement,
  fields: readonly FieldProfile[],
  idColumns: readonly IdColumn[],
): void {
  const isUnsettled = (place?: Place): boolean => {
    if (!place) return true;
    if (place.column === EXTERNAL_ID) return false;
    return place.score < SURE || (place.doubt !== undefined && !place.areValuesFound);
  };
  const isSet = (reference: KeyedReference): boolean =>
    [...places.values()].some(
      (place) =>
        !isUnsettled(place) &&
        (place.route === targetRoute
          ? place.column === reference.foreignKey.columns.at(-1)
          : lineage(place.route)[1]?.via?.reference === reference),
    );
  const pairs = targetRoute.type.references
    .filter(holdsKey)
    .filter(canFollow)
    .flatMap((reference) => {
      const ids = idColumnsOf(idColumns, reference.to);
      const [id] = ids;
      if (!id) return [];
      return fields
        .filter((field) => !field.isInList && isUnsettled(places.get(field)) && areAmong(field, ids))
        .map((field) => ({ field, reference, id, weight: evidence(field, reference, ids) }));
    })
    .filter(({ reference, weight }) => weight > EVIDENCE.none && !isSet(reference))
    .sort((a, b) => b.weight - a.weight);
  const linked = new Set<FieldProfile | KeyedReference>();
  for (const pair of pairs) {
    const { field, reference, id, weight } = pair;
    const remaining = pairs.filter((other) => !linked.has(other.field) && !linked.has(other.reference));
    const isTied = remaining.some(
      (other) => other !== pair && other.weight === weight && (other.field === field || other.reference === reference),
    );
    if (isTied || !remaining.includes(pair)) continue;
    linked.add(field).add(reference);
    const doubt =
      weight >= EVIDENCE.namesReference
        ? undefined
        : `is taken for ${quoted(reference.name)}, since its values are ids in ${id.file}`;
    places.set(field, {
      route: routeAlong(routes, targetRoute, reference),
      column: columnFor(id, reference.to),
      score: SURE,
      doubt,
    });
  }
}

/** Points references at the `@id`s that a file gives, not at stored keys, which may have the same numbers by chance. */
function preferFileIds(places: Places, placement: Placement, idColumns: readonly IdColumn[]): void {
  const routes = [...placement.routes];
  for (const [field, place] of places) {
    const origin = originOf(place.route.type, place.column);
    if (!origin) continue;
    const route = origin.steps.reduce((from, reference) => routeAlong(routes, from, reference), place.route);
    const ids = idColumnsOf(idColumns, origin.type).filter(({ column }) => column === EXTERNAL_ID.name);
    if (!route.via || ids.length === 0) continue;
    routes.push(...lineage(route));
    if (areAmong(field, ids) || origin.key.kind !== 'uuid') {
      places.set(field, { route, column: EXTERNAL_ID, score: place.score });
    }
  }
}

/**
 * Checks each reference by `@id` against the ids that the referenced table's file gives. The field moves to the column
 * that stores those ids, and keeps a doubt only if many of its values are not among them.
 */
function checkAgainstFileIds(places: Places, idColumns: readonly IdColumn[]): void {
  for (const [field, place] of places) {
    if (place.column !== EXTERNAL_ID || !place.route.via) continue;
    const ids = idColumnsOf(idColumns, place.route.type);
    const [id] = ids;
    if (!id || (id.column !== EXTERNAL_ID.name && !areAmong(field, ids))) continue;
    const doubt =
      field.samples.size === 0 || areAmong(field, ids)
        ? undefined
        : `is taken for the ids in ${id.file}, but many of its values are not there`;
    places.set(field, { ...place, column: columnFor(id, place.route.type), doubt });
  }
}

/**
 * Unplaces the fields that describe a record which another field finds by its id, if the record has a file of its own
 * or if those fields are all guesses. Returns the reason for each.
 */
function dropDescriptions(places: Places, idColumns: readonly IdColumn[]): Map<FieldProfile, string> {
  const dropped = new Map<FieldProfile, string>();
  for (const [field, { route, column }] of places) {
    if (!route.via || !holdsKey(route.via.reference) || (column !== EXTERNAL_ID && !isHeadedId(field))) continue;
    const hasFile = idColumnsOf(idColumns, route.type).some(
      (id) => columnFor(id, route.type) === column && areAmong(field, [id]),
    );
    const describing = placedOnOrBeyond(places, route).filter((other) => other.field !== field);
    const areGuesses = column === EXTERNAL_ID && describing.every(({ place }) => place.score < SURE);
    if (!hasFile && !areGuesses) continue;
    for (const other of describing) {
      places.delete(other.field);
      dropped.set(other.field, `it seems to describe the record that ${quoted(field.name)} finds`);
    }
  }
  return dropped;
}

/** Links a file to the ids that the files of its export give, including the file's own ids. */
export function withIdLinks(
  placement: Placement,
  fields: readonly FieldProfile[],
  idColumns: readonly IdColumn[],
): Placement {
  const places = new Map(placement.places);
  preferFileIds(places, placement, idColumns);
  checkAgainstFileIds(places, idColumns);
  linkByValues(places, withPlaces(placement, places), fields, idColumns);
  const dropped = dropDescriptions(places, idColumns);
  return { ...withPlaces(placement, places), dropped };
}
