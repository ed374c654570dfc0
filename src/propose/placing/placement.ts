// A placement says where each field of a file goes. This file has the type and the questions that later steps ask of
// it; `place-around.ts` makes one.

import { type Column, type RecordType, type Reference, scopeText } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import type { FieldProfile } from '../reading/profile.js';
import type { Place } from './place.js';
import { lineage, type Route } from './routes.js';

export type Places = ReadonlyMap<FieldProfile, Place>;

export interface Placement {
  readonly targetRoute: Route;
  /** The target's route first, then the routes that fields fill and the routes on the way to them. */
  readonly routes: readonly Route[];
  readonly places: Places;
  /** Why each of these fields has no place, though a column would take it. */
  readonly dropped?: ReadonlyMap<FieldProfile, string>;
  /** The names of other tables that the file fits just as well. */
  readonly rivals?: readonly string[];
}

export interface PlacedField {
  readonly field: FieldProfile;
  readonly place: Place;
}

function placedFields(places: Places): PlacedField[] {
  return Array.from(places, ([field, place]) => ({ field, place }));
}

/** The fields that fill the columns of a route's record. */
export function placedOn(places: Places, route: Route): PlacedField[] {
  return placedFields(places).filter(({ place }) => place.route === route);
}

/** The fields that fill a route's record, or any record to which the route leads on. */
export function placedOnOrBeyond(places: Places, route: Route): PlacedField[] {
  return placedFields(places).filter(({ place }) => lineage(place.route).includes(route));
}

/** Whether these columns, with the columns of the scope, make up a key. */
export function hasKeyIn(type: RecordType, filled: readonly Column[]): boolean {
  return (
    filled.includes(EXTERNAL_ID) ||
    type.keys.some(({ columns }) =>
      columns.every((column) => filled.includes(column) || scopeText(type, column) !== undefined),
    )
  );
}

/** A copy of a placement with other places, and with only the routes that those places need. */
export function withPlaces(placement: Placement, places: Places): Placement {
  const used = new Set([placement.targetRoute, ...[...places.values()].flatMap(({ route }) => lineage(route))]);
  const routes = [...new Set([...placement.routes, ...used])].filter((route) => used.has(route));
  return { ...placement, places, routes };
}

/** Whether a row gives nothing of a referenced record but its `@id`, and so can find the record but never create it. */
export function isOnlyFound({ places }: Placement, route: Route): boolean {
  const [only, ...more] = placedOnOrBeyond(places, route);
  return route.via !== undefined && more.length === 0 && only?.place.column === EXTERNAL_ID;
}

/** The mandatory columns of a route's record that no field, link or scope fills. */
export function unfilled(placement: Placement, route: Route): Column[] {
  if (isOnlyFound(placement, route)) return [];
  const links: Reference[] = [];
  for (const other of placement.routes) {
    if (other.via?.from === route) links.push(other.via.reference);
    else if (other.via && other === route) links.push(other.via.reference.inverse);
  }
  const filled = [
    ...route.type.scope.map(({ column }) => column),
    ...links.flatMap(({ foreignKey }) => foreignKey?.columns ?? []),
    ...placedOn(placement.places, route).map(({ place }) => place.column),
  ];
  return route.type.columns.filter((column) => column.mandatory && !filled.includes(column));
}

/** How many of the file's columns have a place. */
export function placedCount({ places }: Placement): number {
  return [...places.keys()].reduce((sum, { width }) => sum + width, 0);
}
