import { CLEAR, type Mode, type Shape, suppliedKeys } from '../../graph/flat/node.js';
import {
  columnsSetBy,
  holdsKey,
  type KeyedReference,
  leadsToDependents,
  type RecordType,
  type Reference,
  storedType,
} from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import type { Migration } from '../definition/migration.js';
import type { Link } from './link-plan.js';
import type { Part, Parts } from './parts.js';

/** The migration's `lookup` and `keep`, resolved. */
export interface Restrictions {
  readonly lookup: ReadonlySet<RecordType | Reference>;
  readonly keep: ReadonlySet<RecordType>;
}

/** Tells the writer, for each part, how its records are matched and what may be done to them. */
export function assignShapes(
  parts: Parts,
  links: readonly Link[],
  restrictions: Restrictions,
  { only, empty }: Migration,
): void {
  for (const part of parts.all) {
    const sides = links.flatMap(({ from, reference, to }) => [
      ...(from === part ? [reference] : []),
      ...(to === part ? [reference.inverse] : []),
    ]);
    const planned = [...new Set(sides.filter(holdsKey))];
    const mode = modeOf(part, sides, restrictions);
    const heldByOwner = sides.some((side) => side.owner && !holdsKey(side));
    part.shape = {
      type: storedType(part.type),
      mode,
      onDemand:
        part !== parts.target && (heldByOwner || (part.parent !== undefined && holdsKey(part.parent.reference))),
      unkeyed: mode === 'find' ? 'values' : unkeyedRule(part, part === parts.target, planned, heldByOwner),
      columns: part.assignments.map(({ column }) => column),
      fields: part.assignments.map(({ field }) => field?.name ?? null),
      links: planned,
      plannedLinks: planned.length,
      only: part === parts.target ? only : undefined,
    };
    markKeys(part);
    // A column that the file lacks says nothing, so it clears nothing.
    const isAbsent = (reference: Reference): boolean =>
      links.every((link) =>
        link.from === part && link.reference === reference
          ? link.to.isMissing
          : link.to !== part || link.reference.inverse !== reference || link.from.isMissing,
      );
    part.emptyLinks = planned.map((reference) => (empty === 'clear' && !isAbsent(reference) ? CLEAR : null));
  }
}

function markKeys({ shape, assignments }: Part): void {
  const keys = suppliedKeys(shape);
  const foreign = shape.type.references.filter(holdsKey).flatMap(columnsSetBy);
  const matched = new Set([...keys.flatMap(({ columns }) => columns), ...foreign]);
  for (const assignment of assignments) {
    const isKey = matched.has(assignment.column) || (keys.length === 0 && shape.unkeyed === 'values');
    assignment.reader = assignment.reader.with({ isKey });
  }
}

function modeOf(part: Part, sides: readonly Reference[], { lookup, keep }: Restrictions): Mode {
  if (lookup.has(part.type) || sides.some((side) => side.inverse !== side && lookup.has(side.inverse))) return 'find';
  const own = keep.has(part.type) ? 'ensure' : 'save';
  if (!part.parent) return own;
  const { part: parent, reference } = part.parent;
  if (lookup.has(reference)) return 'find';
  if (!leadsToDependents(reference))
    return parent.shape.mode === 'find' || part.assignments.some(({ column }) => column === EXTERNAL_ID)
      ? 'find'
      : 'ensure';
  return parent.parent && parent.shape.mode !== 'save' ? parent.shape.mode : own;
}

function unkeyedRule(
  part: Part,
  isTarget: boolean,
  links: readonly KeyedReference[],
  heldByOwner: boolean,
): Shape['unkeyed'] {
  if (isTarget) return 'add';
  if (heldByOwner) return 'referrer';
  const suppliesKey =
    suppliedKeys({ type: part.type, columns: part.assignments.map(({ column }) => column), links }).length > 0;
  if (suppliesKey || links.some((link) => link.owner && link.inverse.many)) return 'add';
  const hasValues =
    part.assignments.some(({ field, reader }) => field ?? reader.fallback) ||
    part.children.some((child) => holdsKey(child.parent!.reference));
  return hasValues ? 'values' : 'referrer';
}
