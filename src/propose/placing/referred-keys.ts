// Decides which column a field such as `Store` refers by: the store's id, its name or its code. The heading does not
// say, so the field's values are looked for among the stored records and in the file's own rows.

import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import { type Column, type CompiledModel, holdsKey, type KeyedReference, type RecordType } from '../../model/types.js';
import { quoted, someOf } from '../../text.js';
import type { FieldProfile } from '../reading/profile.js';
import { keyCandidates } from './column-score.js';
import { holdsOtherIds, isWhole } from './implied-references.js';
import type { Place } from './place.js';
import { hasKeyIn, placedOn, placedOnOrBeyond, type Placement, withPlaces } from './placement.js';
import { type Route, routeAlong } from './routes.js';

/** Counts how many of the texts a column's stored records hold. The count is 0 if the records cannot be read. */
export type StoredCounter = (type: RecordType, column: Column, texts: readonly string[]) => Promise<number>;

const MOST_VALUES = 20;
const MOST_COLUMNS = 8;
/** The share of a field's values that an integer column must hold. It is high because small numbers match by chance. */
const NUMBERS_FOUND = 0.9;

/** The route to the record that a field names as a whole, as `Store` and `Reports To` do. */
function namedRoute(field: FieldProfile, place: Place, { routes }: Placement): Route | undefined {
  const { route: from, column } = place;
  if (place.namesRecord) return from;
  const reference = from.type.references
    .filter(holdsKey)
    .find(
      ({ name, foreignKey }) => foreignKey.columns.at(-1) === column && sameWords(wordsOf(name), wordsOf(field.name)),
    );
  if (!reference) return undefined;
  return routeAlong(routes, from, reference);
}

/** The field that gives this column of the row's own record, which other rows can then refer to. */
function fieldOnTarget({ places, targetRoute }: Placement, column: Column): FieldProfile | undefined {
  return placedOn(places, targetRoute).find(({ place }) => place.column === column)?.field;
}

/** The columns that hold the most of a field's values, in the database or elsewhere in the file. */
async function bestColumns(
  field: FieldProfile,
  type: RecordType,
  columns: readonly Column[],
  placement: Placement,
  countStored: StoredCounter,
): Promise<Column[]> {
  const texts = [...field.samples].slice(0, MOST_VALUES);
  const counts: { column: Column; count: number }[] = [];
  for (const column of columns) {
    const provider = fieldOnTarget(placement, column);
    const notInFile = texts.filter((text) => provider === field || !provider?.holds(text));
    const count = texts.length - notInFile.length + (await countStored(type, column, notInFile));
    const mayBeChance = isWhole(column) && count < texts.length * NUMBERS_FOUND;
    if (count > 0 && !mayBeChance) counts.push({ column, count });
  }
  const highest = Math.max(...counts.map(({ count }) => count));
  return counts.filter(({ count }) => count === highest).map(({ column }) => column);
}

/** Why the chosen column may be wrong, if it may. `best` holds the columns with the most of the field's values. */
function doubtAbout(
  field: FieldProfile,
  reference: KeyedReference,
  best: readonly Column[],
  chosen: Column,
): string | undefined {
  const { from, to, name } = reference;
  const taken = `is taken for ${to.name}.${chosen.name}`;
  const twins = from.references.filter((other) => other !== reference && holdsKey(other) && other.to === to);
  if (twins.length > 0 && !sameWords(wordsOf(field.name), wordsOf(name))) {
    return `${taken} of ${quoted(name)}, but could be that of ${someOf(twins.map((twin) => twin.name))}`;
  }
  if (best.length === 0) return `${taken}, but no values that could be read confirm it`;
  const others = best.filter((column) => column !== chosen).map((column) => column.name);
  return others.length > 0 ? `${taken}, but its values are also found in ${someOf(others)}` : undefined;
}

/** Decides, from their values, by which column the fields that name a record refer to it. */
export async function withReferredKeys(
  model: CompiledModel,
  placement: Placement,
  countStored: StoredCounter,
): Promise<Placement> {
  const places = new Map(placement.places);
  for (const [field, place] of placement.places) {
    const route = namedRoute(field, place, placement);
    if (!route?.via) continue;
    const { from, reference } = route.via;
    if (!holdsKey(reference)) continue;
    const { type } = route;
    const { columns, referencedColumns } = reference.foreignKey;
    const otherPlaces = placedOnOrBeyond(places, route).flatMap((other) => (other.field === field ? [] : other.place));
    const taken = otherPlaces.filter((other) => other.route === route).map(({ column }) => column);
    // If other fields already find the record, this field only describes it.
    if (hasKeyIn(type, taken) && !isWhole(place.column)) continue;

    const candidates = keyCandidates(field, reference)
      .filter((column) => !taken.includes(column))
      .filter((column) => referencedColumns.includes(column) || !holdsOtherIds(model, type, column))
      .slice(0, MOST_COLUMNS);
    const best = await bestColumns(field, type, candidates, placement, countStored);
    const column = best[0] ?? (place.namesRecord ? candidates[0] : referencedColumns.at(-1));
    if (!column) {
      places.delete(field);
      continue;
    }
    const doubt = doubtAbout(field, reference, best, column);
    // The foreign key column itself is the better place: there an unknown id fails its row, and makes no empty record.
    const foreignKeyColumn = otherPlaces.length === 0 ? columns[referencedColumns.indexOf(column)] : undefined;
    const isTaken = placedOn(places, from).some(
      (other) => other.field !== field && other.place.column === foreignKeyColumn,
    );
    const destination = foreignKeyColumn && !isTaken ? { route: from, column: foreignKeyColumn } : { route, column };
    places.set(field, { ...destination, score: place.score, doubt, areValuesFound: best.length > 0 });
  }
  return withPlaces(placement, places);
}

/**
 * The column by which the file's rows refer to each other, if no index makes it a key. The migration's `model` must
 * then declare the key, or a record that is referred to before its own line would be stored twice.
 */
export function selfReferenceKey(placement: Placement): { column: Column; repeats: boolean } | undefined {
  const { places, routes, targetRoute } = placement;
  for (const route of routes) {
    if (route === targetRoute || route.type !== targetRoute.type) continue;
    const columns = placedOn(places, route).map(({ place }) => place.column);
    const [firstColumn] = columns;
    if (!firstColumn || hasKeyIn(route.type, columns)) continue;
    const givenByRows = columns.flatMap((column) => {
      const field = fieldOnTarget(placement, column);
      return field ? { column, repeats: field.repeats } : [];
    });
    return givenByRows.find(({ repeats }) => !repeats) ?? givenByRows[0] ?? { column: firstColumn, repeats: false };
  }
  return undefined;
}
