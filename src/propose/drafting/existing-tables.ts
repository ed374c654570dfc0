// Turns a file's placement in existing tables into a draft migration: its paths, defaults, filters and doubts.

import { RowgraftError } from '../../errors.js';
import type { FileOutline } from '../../migrate/cells/source-row.js';
import { typeName } from '../../migrate/cells/words.js';
import { OTHER_COLUMNS } from '../../migrate/definition/columns.js';
import { parseMigration } from '../../migrate/definition/parse.js';
import { compilePlan, type Plan } from '../../migrate/plan/plan.js';
import type { Column } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { quoted, someOf } from '../../text.js';
import type { Fit } from '../fit.js';
import { labelDefaults } from '../placing/labels.js';
import { splitFor } from '../placing/lists.js';
import { type Place, SURE } from '../placing/place.js';
import { isOnlyFound, placedOn, type Placement, unfilled } from '../placing/placement.js';
import { lineage, type Route } from '../placing/routes.js';
import type { FieldProfile, Profile } from '../reading/profile.js';
import type { DraftDefault, DraftField, DraftMigration } from './draft.js';
import { leftovers } from './leftovers.js';
import { generatorFor, refinementsFor } from './refinements.js';
import { withScopeGapsClosed } from './tenancy.js';
import { filterFor, warningsAbout } from './warnings.js';

type PathOf = (route: Route, column: Column) => string;

function unplacedNote({ samples }: FieldProfile): string {
  const [first] = samples;
  return `no column has such a name and takes its values; ${first === undefined ? 'it is empty' : `it holds ${quoted(first.slice(0, 40))}`}`;
}

function placedNote({ score, doubt }: Place): string | undefined {
  if (doubt !== undefined) return `a guess: it ${doubt}`;
  return score < SURE ? 'a guess' : undefined;
}

/** Whether a run could tell, from the name of a route's type alone, which record is meant and how it is linked. */
function isClearFromType({ type, via, label }: Route, { routes, places }: Placement): boolean {
  if (!via) return true;
  const sameType = routes.filter((other) => other.type === type);
  const isDistinct = label === undefined ? sameType.length === 1 : sameType.every((other) => other.label !== undefined);
  const hasOneLink = via.from.type.references.filter(({ to }) => to === type).length === 1;
  return isDistinct && hasOneLink && [...places.values()].some((place) => place.route.type === type);
}

/**
 * The part of a path that names a route's record: `Customer`, or `Order.customer`. A path that starts at the record's
 * type lets the row update the record, so that form is preferred wherever the link is beyond doubt.
 */
function prefixOf(route: Route, placement: Placement, startsAtTypes: boolean): string {
  const { type, via, label } = route;
  const canStartAtType =
    startsAtTypes && lineage(route).every((step) => isClearFromType(step, placement)) && !isOnlyFound(placement, route);
  const prefix =
    !via || canStartAtType
      ? typeName(type.name)
      : `${prefixOf(via.from, placement, startsAtTypes)}.${via.reference.name}`;
  return label === undefined ? prefix : `${prefix}[${label}]`;
}

/** The defaults that labels imply, for the columns that no field fills. */
function defaultsFor({ routes, places }: Placement, pathOf: PathOf): DraftDefault[] {
  return routes.flatMap((route) => {
    const ordinal = routes.filter(({ via }) => via?.reference === route.via?.reference).indexOf(route);
    const filled = placedOn(places, route).map(({ place }) => place.column);
    return labelDefaults(route, ordinal)
      .filter(({ column }) => !filled.includes(column))
      .map(({ column, value, isGuess }) => ({ path: pathOf(route, column), value, isGuess }));
  });
}

/** A line for each field that has a place, and for each value of the file that nothing reads, not even `*`. */
function fieldsFor(
  { places, dropped }: Placement,
  { fields }: Profile,
  leftoverHeadings: readonly string[],
  pathOf: PathOf,
): DraftField[] {
  const leftoverFields = fields.filter(({ name, parts }) => leftoverHeadings.includes(name) && parts.length === 0);
  return fields.flatMap((field): DraftField | [] => {
    const place = places.get(field);
    if (place) return { column: field.name, path: pathOf(place.route, place.column), note: placedNote(place) };
    if (field.isContainer || field.parts.length > 0) return [];
    const isReadElsewhere =
      [...places.keys()].some((other) => field.isPartOf(other)) ||
      leftoverFields.some((other) => other.overlaps(field));
    return isReadElsewhere ? [] : { column: field.name, note: dropped?.get(field) ?? unplacedNote(field) };
  });
}

function draftWith(
  { placement, tenant }: Fit,
  profile: Profile,
  file: FileOutline,
  startsAtTypes: boolean,
): DraftMigration {
  const { targetRoute, routes, places } = placement;
  const placed = [...places.keys()];
  const pathOf: PathOf = (route, { name }) => `${prefixOf(route, placement, startsAtTypes)}.${name}`;
  const { model, doubts } = refinementsFor(placement);
  const leftover = leftovers(placement, profile, file.header);
  const leftoverPath = leftover && pathOf(targetRoute, leftover.column);
  const defaults = defaultsFor(placement, pathOf);
  const guessedKinds = defaults.filter(({ isGuess }) => isGuess).map(({ path }) => path);
  const filledPaths = [leftoverPath, ...defaults.flatMap(({ path, value }) => (value === undefined ? [] : path))];

  const fields = fieldsFor(placement, profile, leftover?.headings ?? [], pathOf);
  if (leftover) {
    fields.push({ column: OTHER_COLUMNS, path: leftoverPath, note: `a guess: ${someOf(leftover.headings)}` });
  }
  const filters = [...places].map(
    ([field, { route, column }]) => [pathOf(route, column), filterFor(field, column)] as const,
  );
  return {
    target: typeName(targetRoute.type.name),
    tenant,
    hasExternalIds: [...places.values()].some(({ column }) => column === EXTERNAL_ID),
    templates: Object.fromEntries(
      placed.flatMap(({ name, parts }) =>
        parts.length > 0 ? [[name, parts.map((part) => `{${part}}`).join(' ')]] : [],
      ),
    ),
    fields,
    placed: placed.reduce((sum, { width }) => sum + width, leftover?.headings.length ?? 0),
    defaults,
    unfilled: routes
      .flatMap((route) =>
        unfilled(placement, route).flatMap((column) => (generatorFor(route.type, column) ? [] : pathOf(route, column))),
      )
      .filter((path) => !filledPaths.includes(path)),
    model,
    filters: Object.fromEntries(filters.filter(([, rules]) => Object.keys(rules).length > 0)),
    split: Object.fromEntries(
      [...places].flatMap(([field, { column }]) => {
        const separator = splitFor(field, column);
        return separator === undefined ? [] : [[field.name, separator]];
      }),
    ),
    doubts: [
      ...warningsAbout(placement, profile.fields),
      ...doubts,
      ...(tenant
        ? [
            `${tenant.tables.length} tables have ${tenant.column}, so it is taken for the tenant, which each run names with --param. If it is none, take "params:" and "scope:" out.`,
          ]
        : []),
      ...(guessedKinds.length > 0
        ? [`The headings do not say what these are: ${someOf(guessedKinds)}. Set them under "defaults:".`]
        : []),
      ...(leftover
        ? [
            `These have no column, and go into ${leftoverPath} under their headings: ${someOf(leftover.headings)}. To leave them out, take the line "*" out.`,
          ]
        : []),
    ],
    nullWords: placed.flatMap(({ nullWords }) => [...nullWords]),
  };
}

/**
 * Drafts the migration with paths that start at types, if a run would link those records just as the placement does.
 * Otherwise every path starts at the target and spells out its references.
 */
export function draftForTables(fit: Fit, profile: Profile, file: FileOutline): DraftMigration {
  const fromTypes = draftWith(fit, profile, file, true);
  const planFromTypes = planOf(fromTypes, fit, file);
  // Each route but the target's needs one link. The file gives no reason for any further link.
  const isLinkedRightly = planFromTypes !== undefined && planFromTypes.allLinks.length < fit.placement.routes.length;
  if (isLinkedRightly) return withScopeGapsClosed(fromTypes, planFromTypes);
  const fromTarget = draftWith(fit, profile, file, false);
  const plan = planOf(fromTarget, fit, file);
  return plan ? withScopeGapsClosed(fromTarget, plan) : fromTarget;
}

/** The plan that a run would make of a draft's fields, or undefined if a run would refuse them. */
function planOf(draft: DraftMigration, { freshModel }: Fit, file: FileOutline): Plan | undefined {
  const fields = Object.fromEntries(draft.fields.flatMap(({ column, path }) => (path ? [[column, [path]]] : [])));
  const value = { target: draft.target, source: 'any', fields, split: draft.split, columns: draft.templates };
  try {
    return compilePlan(freshModel(), parseMigration({ value, placeOf: () => '' }), file);
  } catch (error) {
    if (error instanceof RowgraftError) return undefined;
    throw error;
  }
}
