import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import { type Column, type CompiledModel, holdsKey, type RecordType, scopeText } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { columnScore, keyCandidates } from './column-score.js';
import { labelledCandidates } from './labels.js';
import type { Candidate, Place } from './place.js';
import { type FieldProfile, valueCount } from '../reading/profile.js';
import { lineage, type Route, routesFrom } from './routes.js';

export interface Placement {
  /** The target first, then those that fields fill and those on the way to them. */
  readonly routes: readonly Route[];
  readonly places: ReadonlyMap<FieldProfile, Place>;
  /** Why each of these fields has no place, though a column would take it. */
  readonly dropped?: ReadonlyMap<FieldProfile, string>;
  /** Other tables that the file fits as well. */
  readonly rivals?: readonly string[];
}

/** The place of a field whose heading is the name of a reference, or of the table that it leads to. */
function recordCandidates(field: FieldProfile, route: Route, known: readonly string[]): Candidate[] {
  const reference = route.via?.reference;
  const heading = wordsOf(field.name);
  if (!reference || !holdsKey(reference) || field.isContainer || field.parts.length > 0) return [];
  const isExact = sameWords(heading, wordsOf(reference.name));
  if (!isExact && (heading.length === 0 || !heading.every((word) => known.includes(word)))) return [];
  const [column] = keyCandidates(field, reference);
  return column
    ? [{ field, route, column, score: (isExact ? 0.87 : 0.86) - route.depth / 100, namesRecord: true }]
    : [];
}

/** Gives each field its likeliest column, the surest first. */
export function placeAround(target: RecordType, fields: readonly FieldProfile[]): Placement {
  const hasLists = fields.some(({ isInList }) => isInList);
  const all = routesFrom(target, hasLists);
  const plain = all.flatMap((route): Candidate[] => {
    const called = wordsOf(route.via?.reference.name ?? '');
    const owner = route.via?.reference.inverse.owner ? wordsOf(route.via.from.type.name) : [];
    const known = [...called, ...owner, ...(route.type === target && route.via ? [] : wordsOf(route.type.name))];
    return fields.flatMap((field) => [
      ...(field.isInList === route.isInList ? recordCandidates(field, route, known) : []),
      ...route.type.columns.flatMap((column) => {
        const isWholeList = field.separator !== undefined && column.kind === 'array' && !route.isInList;
        if (field.isInList !== route.isInList && !isWholeList) return [];
        // A bare `id` or `name` is the target's. Of two references to one table, a heading has to name one.
        const isNamed = !route.via || wordsOf(field.name).some((word) => known.includes(word));
        const isDoubtful =
          !isNamed &&
          (column.name.toLowerCase() === 'id' ||
            all.some((other) => other !== route && other.type === route.type && other.depth <= route.depth));
        const score = isDoubtful
          ? 0
          : columnScore(field, route.type, column, known) * (isNamed ? 1 : 0.9) - route.depth / 100;
        return { field, route, column, score };
      }),
    ]);
  });
  const labelled = labelledCandidates(all[0]!, fields);
  const candidates = [...plain, ...labelled].filter(({ score }) => score > 0.4);

  const places = new Map<FieldProfile, Place>();
  for (const { field, ...place } of candidates.sort((a, b) => b.score - a.score)) {
    const isTaken = [...places].some(
      ([other, { route, column }]) => other.overlaps(field) || (route === place.route && column === place.column),
    );
    if (!isTaken) places.set(field, place);
  }
  return tidied([...all, ...new Set(labelled.map(({ route }) => route))], places);
}

/** Whether these columns, with those of the scope, make up a key. */
export function hasKeyIn(type: RecordType, filled: readonly Column[]): boolean {
  return (
    filled.includes(EXTERNAL_ID) ||
    type.keys.some(({ columns }) =>
      columns.every((column) => filled.includes(column) || scopeText(type, column) !== undefined),
    )
  );
}

/** Drops the records that the file does not identify, and moves a foreign key to the record that it names. */
function tidied(all: readonly Route[], places: Map<FieldProfile, Place>): Placement {
  const used = new Set<Route>([all[0]!]);
  for (const route of all.slice(1).toReversed()) {
    const { from, reference } = route.via!;
    const own = [...places].filter(([, place]) => place.route === route);
    if (own.length === 0 && !used.has(route)) continue;
    const { columns = [], referencedColumns: targets = [] } = reference.foreignKey ?? {};
    const moved = [...places]
      .filter(([, place]) => place.route === from && columns.includes(place.column))
      .map(([field, place]) => [field, { ...place, route, column: targets[columns.indexOf(place.column)]! }] as const);
    const filled = [...own, ...moved].map(([, { column }]) => column);
    const isKnown = hasKeyIn(route.type, filled);
    if (used.has(route) || isKnown || !holdsKey(reference) || own.length > 1 || own[0]![1].score > 0.8) {
      for (const [field, place] of moved)
        if (!own.some(([, { column }]) => column === place.column)) places.set(field, place);
      for (const step of lineage(route)) used.add(step);
    } else for (const [field] of own) places.delete(field);
  }
  return { routes: all.filter((route) => used.has(route)), places };
}

/** The placement with other places, and the routes that those need. */
export function withPlaces(placement: Placement, places: ReadonlyMap<FieldProfile, Place>): Placement {
  const used = new Set([placement.routes[0]!, ...[...places.values()].flatMap(({ route }) => lineage(route))]);
  const routes = [...new Set([...placement.routes, ...used])].filter((route) => used.has(route));
  return { ...placement, places, routes };
}

/** Whether the row gives nothing of a record but its `@id`, so that it can find the record and never make it. */
export function isOnlyFound({ places }: Placement, route: Route): boolean {
  const [only, ...more] = [...places.values()].filter((place) => lineage(place.route).includes(route));
  return route.via !== undefined && more.length === 0 && only?.column === EXTERNAL_ID;
}

/** The mandatory columns that no field, link or scope fills. */
export function unfilled({ routes, places }: Placement, route: Route): Column[] {
  if (isOnlyFound({ routes, places }, route)) return [];
  const references = routes.flatMap(({ via }, at) =>
    via?.from === route ? via.reference : via && routes[at] === route ? via.reference.inverse : [],
  );
  const filled = [
    ...route.type.scope.map(({ column }) => column),
    ...references.flatMap(({ foreignKey }) => foreignKey?.columns ?? []),
    ...[...places.values()].flatMap((place) => (place.route === route ? place.column : [])),
  ];
  return route.type.columns.filter((column) => column.mandatory && !filled.includes(column));
}

export function placedCount({ places }: Placement): number {
  return [...places.keys()].reduce((sum, { width }) => sum + width, 0);
}

/** The placement around the table that explains the most of the file. Undefined if none explains much. */
export function bestPlacement(
  model: CompiledModel,
  fields: readonly FieldProfile[],
  file: string,
): Placement | undefined {
  const scored = model.types
    .filter(({ spec }) => !spec.isPartition)
    .map((type) => {
      const placement = placeAround(type, fields);
      const places = [...placement.places.values()];
      const explained = [...placement.places].reduce((sum, [{ width }, { score }]) => sum + width * score, 0);
      const [main] = placement.routes;
      const hasOwn =
        places.some(({ route }) => route === main) || placement.routes.filter(({ depth }) => depth === 1).length > 1;
      const share = placedCount(placement) / valueCount(fields);
      const isIdentified = type.keys.some(({ columns }) =>
        columns.every(
          (key) =>
            key.name !== 'id' &&
            places.some(({ route, column, score }) => route === main && column === key && score > 0.95),
        ),
      );
      const isNamesake = sameWords(wordsOf(file), wordsOf(type.name));
      return {
        placement,
        isNamesake,
        isFair: hasOwn && (share > 1 / 2 || (isIdentified && places.length > 1 && share >= 1 / 4) || isNamesake),
        score:
          explained +
          (isNamesake ? 0.9 : 0) -
          Math.min(0.9, unfilled(placement, main!).length * 0.2) -
          placement.routes.length * 0.05,
      };
    });
  const [best, ...others] = scored.filter(({ isFair }) => isFair).sort((a, b) => b.score - a.score);
  if (!best || best.isNamesake) return best?.placement;
  const { places, routes } = best.placement;
  // One that shares a table with the best is only another way to the same records.
  const rivals = others
    .map(({ placement }) => placement)
    .filter(
      (other) =>
        other.places.size >= places.size &&
        !other.routes.some(({ type }) => routes.some((route) => route.type === type)),
    );
  return { places, routes, rivals: rivals.map((other) => other.routes[0]!.type.name) };
}
