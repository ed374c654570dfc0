// The last step of compiling a plan. Each part gets its shape, which tells the writer how the part's records are
// matched and what may be done to them.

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

/** Sets `shape` and `emptyLinks` on every part. `links` are all the references that a row can set. */
export function assignShapes(
  parts: Parts,
  links: readonly Link[],
  restrictions: Restrictions,
  { only, empty }: Migration,
): void {
  for (const part of parts.all) {
    // Each link that touches the part, as the reference that leads away from the part.
    const sides = links.flatMap(({ from, reference, to }) => [
      ...(from === part ? [reference] : []),
      ...(to === part ? [reference.inverse] : []),
    ]);
    const planned = [...new Set(sides.filter(holdsKey))];
    const mode = modeOf(part, sides, restrictions);
    // The foreign key between the part and its owner is in the owner's table.
    const heldByOwner = sides.some((side) => side.owner && !holdsKey(side));
    const heldByParent = part.parent !== undefined && holdsKey(part.parent.reference);
    const isTarget = part === parts.target;
    part.shape = {
      type: storedType(part.type),
      mode,
      onDemand: !isTarget && (heldByOwner || heldByParent),
      unkeyed: mode === 'find' ? 'values' : unkeyedRule(part, isTarget, planned, heldByOwner),
      columns: part.assignments.map(({ column }) => column),
      fields: part.assignments.map(({ field }) => field?.name ?? null),
      links: planned,
      plannedLinks: planned.length,
      only: isTarget ? only : undefined,
    };
    markKeys(part);
    // A column that the file lacks says nothing, so it clears nothing.
    const isCleared = (reference: Reference): boolean =>
      empty === 'clear' && linkedParts(part, reference, links).some(({ isMissing }) => !isMissing);
    part.emptyLinks = planned.map((reference) => (isCleared(reference) ? CLEAR : null));
  }
}

/** The parts to whose records a part's reference can be set. */
function linkedParts(part: Part, reference: Reference, links: readonly Link[]): Part[] {
  return links.flatMap((link) => {
    if (link.from === part && link.reference === reference) return link.to;
    return link.to === part && link.reference.inverse === reference ? link.from : [];
  });
}

/** Tells each reader whether records are matched by its column, which makes the reader stricter about lost digits. */
function markKeys({ shape, assignments }: Part): void {
  const keys = suppliedKeys(shape);
  const foreign = shape.type.references.filter(holdsKey).flatMap(columnsSetBy);
  const matched = new Set([...keys.flatMap(({ columns }) => columns), ...foreign]);
  for (const assignment of assignments) {
    const isKey = matched.has(assignment.column) || (keys.length === 0 && shape.unkeyed === 'values');
    assignment.reader = assignment.reader.with({ isKey });
  }
}

/** What the writer may do with a part's records. The part's parent must already have its shape. */
function modeOf(part: Part, sides: readonly Reference[], { lookup, keep }: Restrictions): Mode {
  if (lookup.has(part.type) || sides.some((side) => side.inverse !== side && lookup.has(side.inverse))) return 'find';
  const modeAsRoot = keep.has(part.type) ? 'ensure' : 'save';
  if (!part.parent) return modeAsRoot;
  const { part: parent, reference } = part.parent;
  if (lookup.has(reference)) return 'find';
  if (!leadsToDependents(reference)) {
    // An independent record that a path reaches is never updated. If the path gives its `@id`, it is not created
    // either.
    const hasExternalId = part.assignments.some(({ column }) => column === EXTERNAL_ID);
    return parent.shape.mode === 'find' || hasExternalId ? 'find' : 'ensure';
  }
  // A dependent is restricted as its owner is, unless that owner is a root.
  return parent.parent && parent.shape.mode !== 'save' ? parent.shape.mode : modeAsRoot;
}

/** How a part's record is matched when none of its keys is complete. `Shape.unkeyed` explains the three rules. */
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
    part.children.some((child) => holdsKey(child.parent.reference));
  return hasValues ? 'values' : 'referrer';
}
