// Lists the records that one row could fill, by following references outwards from the target. A route becomes the
// start of a path in the proposed migration, such as `Order.customer`.

import { holdsKey, leadsToDependents, type RecordType, type Reference, scopeText } from '../../model/types.js';

/** A record that a row could give: the target, or one that references lead to from there. */
export interface Route {
  readonly type: RecordType;
  /** The last step of the route. The target's route has none. */
  readonly via?: { readonly from: Route; readonly reference: Reference };
  readonly depth: number;
  /** Whether the route passes through a collection that a list in the file would fill. */
  readonly isInList: boolean;
  /** Tells the record from the row's other members of the same collection, as `home` does in `Phone[home]`. */
  readonly label?: string;
}

const DEEPEST = 4;
const MOST_ROUTES = 60;

/** A route never leads to a partition, which is written through its parent, nor to a tenant, which the scope sets. */
export function canFollow({ from, to, foreignKey }: Reference): boolean {
  return !to.spec.isPartition && !foreignKey?.columns.every((column) => scopeText(from, column) !== undefined);
}

export function routeOfTarget(target: RecordType): Route {
  return { type: target, depth: 0, isInList: false };
}

/** The target's route and those that lead on from it, the shortest first. Collections count only `withLists`. */
export function routesFrom(targetRoute: Route, withLists: boolean): Route[] {
  const routes = [targetRoute];
  // The loop also visits the routes that it adds.
  for (const from of routes) {
    const isBackAtTarget = from.depth > 0 && from.type === targetRoute.type;
    if (isBackAtTarget || from.depth >= DEEPEST || routes.length >= MOST_ROUTES) continue;
    for (const reference of from.type.references) {
      const leadsOn = reference.many
        ? withLists && !from.isInList
        : holdsKey(reference) || leadsToDependents(reference);
      // A route meets no type twice, except that the target may refer to its own table.
      const isCircular =
        lineage(from).some(({ type }) => type === reference.to) && !(from.depth === 0 && holdsKey(reference));
      const leadsToJoinTable = from.type.references.some(({ join }) => join?.type === reference.to);
      if (!leadsOn || !canFollow(reference) || isCircular || leadsToJoinTable) continue;
      const isInList = from.isInList || reference.many;
      routes.push({ type: reference.to, via: { from, reference }, depth: from.depth + 1, isInList });
    }
  }
  return routes;
}

/** The routes from the target's up to and including this route. */
export function lineage(route: Route): Route[] {
  return route.via ? [...lineage(route.via.from), route] : [route];
}

/** The route that goes on along a reference: the one among `routes`, or else a new one. */
export function routeAlong(routes: readonly Route[], from: Route, reference: Reference): Route {
  const known = routes.find(({ via }) => via?.from === from && via.reference === reference);
  return known ?? { type: reference.to, via: { from, reference }, depth: from.depth + 1, isInList: from.isInList };
}
