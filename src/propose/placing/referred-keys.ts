import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import { type Column, type CompiledModel, holdsKey, type KeyedReference, type RecordType } from '../../model/types.js';
import { quoted, someOf } from '../../text.js';
import { keyCandidates } from './column-score.js';
import { holdsOtherIds, isWhole } from './implied-references.js';
import type { Place } from './place.js';
import { hasKeyIn, type Placement, withPlaces } from './placement.js';
import type { FieldProfile } from '../reading/profile.js';
import { lineage, type Route, routeAlong } from './routes.js';

/** How many of the texts a column's stored records hold. 0 if they cannot be read. */
export type StoredCounter = (type: RecordType, column: Column, texts: readonly string[]) => Promise<number>;

const MOST_VALUES = 20;
const MOST_COLUMNS = 8;
/** Small numbers are found by chance, so nearly all must be. */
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
function ownField({ places, routes }: Placement, column: Column): FieldProfile | undefined {
  return [...places].find(([, place]) => place.route === routes[0] && place.column === column)?.[0];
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
  const counts: number[] = [];
  for (const column of columns) {
    const own = ownField(placement, column);
    const elsewhere = texts.filter((text) => own === field || !own?.holds(text));
    const found = texts.length - elsewhere.length + (await countStored(type, column, elsewhere));
    counts.push(isWhole(column) && found < texts.length * NUMBERS_FOUND ? 0 : found);
  }
  return columns.filter((_, at) => counts[at]! > 0 && counts[at] === Math.max(...counts));
}

function doubtAbout(
  field: FieldProfile,
  reference: KeyedReference,
  best: readonly Column[],
  chosen: Column,
): string | undefined {
  const { from, to, name } = reference;
  const taken = `is taken for ${to.name}.${chosen.name}`;
  const twins = from.references.filter((other) => other !== reference && holdsKey(other) && other.to === to);
  if (twins.length > 0 && !sameWords(wordsOf(field.name), wordsOf(name)))
    return `${taken} of ${quoted(name)}, but could be that of ${someOf(twins.map((twin) => twin.name))}`;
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
    const reference = route?.via?.reference;
    if (!route || !reference || !holdsKey(reference)) continue;
    const { type } = route;
    const { columns, referencedColumns: targets } = reference.foreignKey;
    const beside = [...places].filter(([other, at]) => other !== field && lineage(at.route).includes(route));
    const taken = beside.flatMap(([, at]) => (at.route === route ? at.column : []));
    // Another field finds the record, and this one only describes it.
    if (hasKeyIn(type, taken) && !isWhole(place.column)) continue;

    const candidates = keyCandidates(field, reference)
      .filter((column) => !taken.includes(column) && (targets.includes(column) || !holdsOtherIds(model, type, column)))
      .slice(0, MOST_COLUMNS);
    const best = await bestColumns(field, type, candidates, placement, countStored);
    const column = best[0] ?? (place.namesRecord ? candidates[0] : targets.at(-1));
    if (!column) {
      places.delete(field);
      continue;
    }
    const doubt = doubtAbout(field, reference, best, column);
    // Mapped directly, a foreign key is only found: an unknown id fails its row, and makes no empty record.
    const direct = beside.length === 0 ? columns[targets.indexOf(column)] : undefined;
    const isFree = ![...places].some(
      ([other, at]) => other !== field && at.route === route.via!.from && at.column === direct,
    );
    const where = direct && isFree ? { route: route.via!.from, column: direct } : { route, column };
    places.set(field, { ...where, score: place.score, doubt, isConfirmed: best.length > 0 });
  }
  return withPlaces(placement, places);
}

/**
 * The column by which rows refer to each other, if no index makes it a key. Unless the model does, a row that is
 * referred to before its own line is stored twice.
 */
export function selfReferenceKey(placement: Placement): { column: Column; repeats: boolean } | undefined {
  const { places, routes } = placement;
  const { type } = routes[0]!;
  for (const route of routes.slice(1).filter((other) => other.type === type)) {
    const columns = [...places.values()].flatMap((place) => (place.route === route ? place.column : []));
    const shared = columns.filter((column) => ownField(placement, column));
    const column = shared.find((one) => !ownField(placement, one)!.repeats) ?? shared[0] ?? columns[0];
    if (column && !hasKeyIn(type, columns)) return { column, repeats: ownField(placement, column)?.repeats ?? false };
  }
  return undefined;
}
