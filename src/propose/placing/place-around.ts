// Places a file's fields around a given target: scores every field against every column that a route reaches, and gives
// each field the best column that is still free.

import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import { holdsKey, type RecordType } from '../../model/types.js';
import type { FieldProfile } from '../reading/profile.js';
import { columnScore, keyCandidates } from './column-score.js';
import { labelledCandidates } from './labels.js';
import type { Candidate, Place } from './place.js';
import { hasKeyIn, placedOn, type Placement } from './placement.js';
import { lineage, type Route, routeOfTarget, routesFrom } from './routes.js';

/** A candidate must score more than this to be considered. */
const SCORE_THRESHOLD = 0.4;

export function placeAround(target: RecordType, fields: readonly FieldProfile[]): Placement {
  const targetRoute = routeOfTarget(target);
  const hasLists = fields.some(({ isInList }) => isInList);
  const routes = routesFrom(targetRoute, hasLists);
  const unlabelled = routes.flatMap((route) => {
    const recordWords = recordWordsOf(route, target);
    return fields.flatMap((field) => [
      ...recordCandidates(field, route, recordWords),
      ...columnCandidates(field, route, recordWords, routes),
    ]);
  });
  const labelled = labelledCandidates(targetRoute, fields);
  const candidates = [...unlabelled, ...labelled].filter(({ score }) => score > SCORE_THRESHOLD);

  const places = new Map<FieldProfile, Place>();
  for (const { field, ...place } of candidates.sort((a, b) => b.score - a.score)) {
    const isTaken = [...places].some(
      ([other, { route, column }]) => other.overlaps(field) || (route === place.route && column === place.column),
    );
    if (!isTaken) places.set(field, place);
  }
  const labelledRoutes = new Set(labelled.map(({ route }) => route));
  return tidied(targetRoute, [...routes, ...labelledRoutes], places);
}

/** The words by which a heading may call a route's record: those of its reference, its owner and its table. */
function recordWordsOf({ type, via }: Route, target: RecordType): string[] {
  if (!via) return wordsOf(type.name);
  const ownerWords = via.reference.inverse.owner ? wordsOf(via.from.type.name) : [];
  // The name of the target's table means the target, not another record of that table.
  const tableWords = type === target ? [] : wordsOf(type.name);
  return [...wordsOf(via.reference.name), ...ownerWords, ...tableWords];
}

/** The place of a field whose heading is the name of a reference, or of the referenced table. */
function recordCandidates(field: FieldProfile, route: Route, recordWords: readonly string[]): Candidate[] {
  const reference = route.via?.reference;
  if (!reference || !holdsKey(reference)) return [];
  if (field.isInList !== route.isInList || field.isContainer || field.parts.length > 0) return [];
  const heading = wordsOf(field.name);
  const isExact = sameWords(heading, wordsOf(reference.name));
  if (!isExact && (heading.length === 0 || !heading.every((word) => recordWords.includes(word)))) return [];
  const [column] = keyCandidates(field, reference);
  if (!column) return [];
  const score = (isExact ? 0.87 : 0.86) - route.depth / 100;
  return [{ field, route, column, score, namesRecord: true }];
}

/** The places that a field could have among the columns of one route. */
function columnCandidates(
  field: FieldProfile,
  route: Route,
  recordWords: readonly string[],
  allRoutes: readonly Route[],
): Candidate[] {
  const namesRoute = !route.via || wordsOf(field.name).some((word) => recordWords.includes(word));
  const hasRivalRoute = allRoutes.some(
    (other) => other !== route && other.type === route.type && other.depth <= route.depth,
  );
  return route.type.columns.flatMap((column) => {
    const takesWholeList = field.separator !== undefined && column.kind === 'array' && !route.isInList;
    if (field.isInList !== route.isInList && !takesWholeList) return [];
    // A bare `id` is the target's. Where two routes lead to one table, a heading has to name the route.
    if (!namesRoute && (column.name.toLowerCase() === 'id' || hasRivalRoute)) return [];
    const score = columnScore(field, route.type, column, recordWords) * (namesRoute ? 1 : 0.9) - route.depth / 100;
    return { field, route, column, score };
  });
}

/**
 * Drops each referenced record for which the file gives only one doubtful field and no key. Where a referenced record
 * is kept, a field that was placed on the foreign key moves to the record's referenced column.
 */
function tidied(targetRoute: Route, routes: readonly Route[], places: Map<FieldProfile, Place>): Placement {
  const used = new Set([targetRoute]);
  // A route is judged before the routes that lead to it, since keeping it keeps them.
  for (const route of routes.toReversed()) {
    if (!route.via) continue;
    const { from, reference } = route.via;
    const onRoute = placedOn(places, route);
    if (onRoute.length === 0 && !used.has(route)) continue;
    const { columns = [], referencedColumns = [] } = reference.foreignKey ?? {};
    const moved = placedOn(places, from).flatMap(({ field, place }) => {
      const column = referencedColumns[columns.indexOf(place.column)];
      return column ? { field, place: { ...place, route, column } } : [];
    });
    const filled = [...onRoute, ...moved].map(({ place }) => place.column);
    const isConvincing = onRoute.length > 1 || onRoute.some(({ place }) => place.score > 0.8);
    if (used.has(route) || hasKeyIn(route.type, filled) || !holdsKey(reference) || isConvincing) {
      for (const { field, place } of moved) {
        const isTaken = onRoute.some((other) => other.place.column === place.column);
        if (!isTaken) places.set(field, place);
      }
      for (const step of lineage(route)) used.add(step);
    } else {
      for (const { field } of onRoute) places.delete(field);
    }
  }
  return { targetRoute, routes: routes.filter((route) => used.has(route)), places };
}
