import { RowgraftError } from '../../errors.js';
import type { FileOutline } from '../../migrate/cells/source-row.js';
import { typeName } from '../../migrate/cells/words.js';
import { OTHER_COLUMNS } from '../../migrate/definition/columns.js';
import { parseMigration } from '../../migrate/definition/parse.js';
import { compilePlan } from '../../migrate/plan/plan.js';
import type { Column } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import { quoted, someOf } from '../../text.js';
import type { DraftDefault, DraftField, DraftMigration } from './draft.js';
import type { Fit } from '../fit.js';
import { labelDefaults } from '../placing/labels.js';
import { leftovers } from './leftovers.js';
import { splitFor } from '../placing/lists.js';
import { type Place, SURE } from '../placing/place.js';
import { isOnlyFound, type Placement, unfilled } from '../placing/placement.js';
import type { FieldProfile, Profile } from '../reading/profile.js';
import { generatorFor, refinementsFor } from './refinements.js';
import { lineage, type Route } from '../placing/routes.js';
import { filterFor, warningsAbout } from './warnings.js';

type PathOf = (route: Route, column: Column) => string;

function unplacedNote({ samples }: FieldProfile): string {
  const [first] = samples;
  return `no column has such a name and takes its values; ${first === undefined ? 'it is empty' : `it holds ${quoted(first.slice(0, 40))}`}`;
}

function placedNote({ score, doubt }: Place): string | undefined {
  return doubt === undefined ? (score < SURE ? 'a guess' : undefined) : `a guess: it ${doubt}`;
}

/** A path that starts at a type lets the row update that record, so it is preferred where its link is beyond doubt. */
function prefixOf(route: Route, { routes, places }: Placement, startsAtTypes: boolean): string {
  const canStart = ({ type, via, label }: Route): boolean =>
    !via ||
    (startsAtTypes &&
      routes.filter((other) => other.type === type && (label === undefined || other.label === undefined)).length ===
        (label === undefined ? 1 : 0) &&
      via.from.type.references.filter(({ to }) => to === type).length === 1 &&
      [...places.values()].some((place) => place.route.type === type));
  const prefix =
    lineage(route).every(canStart) && !isOnlyFound({ routes, places }, route)
      ? typeName(route.type.name)
      : `${prefixOf(route.via!.from, { routes, places }, startsAtTypes)}.${route.via!.reference.name}`;
  return route.label === undefined ? prefix : `${prefix}[${route.label}]`;
}

function defaultsFor({ routes, places }: Placement, pathOf: PathOf): DraftDefault[] {
  return routes.flatMap((route) =>
    labelDefaults(route, routes.filter(({ via }) => via?.reference === route.via?.reference).indexOf(route))
      .filter(({ column }) => ![...places.values()].some((place) => place.route === route && place.column === column))
      .map(({ column, value, isGuess }) => ({ path: pathOf(route, column), value, isGuess })),
  );
}

function draftWith(
  { placement, tenant }: Fit,
  profile: Profile,
  file: FileOutline,
  startsAtTypes: boolean,
): DraftMigration {
  const { routes, places } = placement;
  const placed = [...places.keys()];
  const pathOf: PathOf = (route, { name }) => `${prefixOf(route, placement, startsAtTypes)}.${name}`;
  const { model, doubts } = refinementsFor(placement);
  const rest = leftovers(placement, profile, file.header);
  const restPath = rest && pathOf(routes[0]!, rest.column);
  const defaults = defaultsFor(placement, pathOf);
  const guessedKinds = defaults.filter(({ isGuess }) => isGuess).map(({ path }) => path);
  const given = [restPath, ...defaults.flatMap(({ path, value }) => (value === undefined ? [] : path))];

  const unplaced = profile.fields.filter(
    (field) =>
      !field.isContainer &&
      field.parts.length === 0 &&
      !placed.some((other) => other === field || field.isPartOf(other)) &&
      !profile.fields.some(
        (other) => rest?.headings.includes(other.name) && other.overlaps(field) && other.parts.length === 0,
      ),
  );
  const fields = profile.fields.flatMap((field): DraftField | [] => {
    const place = places.get(field);
    if (place) return { column: field.name, path: pathOf(place.route, place.column), note: placedNote(place) };
    return unplaced.includes(field)
      ? { column: field.name, note: placement.dropped?.get(field) ?? unplacedNote(field) }
      : [];
  });
  if (rest) fields.push({ column: OTHER_COLUMNS, path: restPath, note: `a guess: ${someOf(rest.headings)}` });
  const filters = [...places].map(
    ([field, { route, column }]) => [pathOf(route, column), filterFor(field, column)] as const,
  );
  return {
    target: typeName(routes[0]!.type.name),
    tenant,
    hasExternalIds: [...places.values()].some(({ column }) => column === EXTERNAL_ID),
    templates: Object.fromEntries(
      placed.flatMap(({ name, parts }) =>
        parts.length > 0 ? [[name, parts.map((part) => `{${part}}`).join(' ')]] : [],
      ),
    ),
    fields,
    placed: placed.reduce((sum, { width }) => sum + width, rest?.headings.length ?? 0),
    defaults,
    unfilled: routes
      .flatMap((route) =>
        unfilled(placement, route).flatMap((column) => (generatorFor(route.type, column) ? [] : pathOf(route, column))),
      )
      .filter((path) => !given.includes(path)),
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
      ...(rest
        ? [
            `These have no column, and go into ${restPath} under their headings: ${someOf(rest.headings)}. To leave them out, take the line "*" out.`,
          ]
        : []),
    ],
    nullWords: placed.flatMap(({ nullWords }) => [...nullWords]),
  };
}

export function draftForTables(fit: Fit, profile: Profile, file: FileOutline): DraftMigration {
  const draft = draftWith(fit, profile, file, true);
  const fields = Object.fromEntries(draft.fields.flatMap(({ column, path }) => (path ? [[column, [path]]] : [])));
  const value = { target: draft.target, source: 'any', fields, split: draft.split, columns: draft.templates };
  try {
    const { allLinks } = compilePlan(fit.model, parseMigration({ value, placeOf: () => '' }), file);
    // Any further link would be one that the file gives no reason for.
    if (allLinks.length < fit.placement.routes.length) return draft;
  } catch (error) {
    if (!(error instanceof RowgraftError)) throw error;
  }
  return draftWith(fit, profile, file, false);
}
