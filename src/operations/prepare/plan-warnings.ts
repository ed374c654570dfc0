// The warnings that a compiled plan shows by itself, before any row is read: a migration that is valid, but may not do
// what its author means.

import { suppliedKeys } from '../../graph/flat/node.js';
import { distinct, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { typeName } from '../../migrate/cells/words.js';
import { isMapped } from '../../migrate/plan/link-plan.js';
import { nameOf, type Part, sharedDepth } from '../../migrate/plan/parts.js';
import { type Plan, shapesOf } from '../../migrate/plan/plan.js';
import { changedGaps, referredGaps } from '../../migrate/plan/scope-gaps.js';
import { findNamed, singularOf } from '../../model/names.js';
import { columnsSetBy } from '../../model/types.js';
import { isVirtual } from '../../model/virtual-columns.js';
import { targetPartOf } from '../../run/plans.js';
import { WritePlan } from '../../writer/plan/write-plan.js';

/** A table of up to this many pages is quick to scan. */
const SMALL_PAGES = 100;

export function planWarnings(plan: Plan): Message[] {
  return [
    ...unlinkedTypes(plan),
    ...unwrittenTarget(plan),
    ...referredOutsideScope(plan),
    ...changedOutsideScope(plan),
    ...createdAlongPaths(plan),
    ...unpairedLists(plan),
    ...rivalLabels(plan),
    ...unindexedKeys(plan),
  ];
}

/**
 * Matches that no index serves. Matching on values is meant for small tables, so it warns only on a table of some size.
 */
function unindexedKeys(plan: Plan): Message[] {
  const writePlan = new WritePlan(shapesOf(plan));
  const warnings = writePlan.shapes.flatMap((shape) => {
    const { table, searches } = writePlan.planOf(shape);
    const byValues =
      searches.every(({ matcher }) => matcher.table !== table) &&
      shape.unkeyed === 'values' &&
      (shape.type.spec.pages ?? 0) > SMALL_PAGES;
    const matchers = searches.map(({ matcher }) => matcher);
    if (byValues) {
      const columns = [...shape.columns.filter((column) => !isVirtual(column)), ...shape.links.flatMap(columnsSetBy)];
      matchers.push(writePlan.matcherOn(table, columns));
    }
    return matchers
      .filter(({ indexed }) => !indexed)
      .map(({ type, columns }) => {
        const names = [...new Set([...type.scope.map(({ column }) => column), ...columns])].map(({ name }) => name);
        return message('unindexed-match', { table: type.name, columns: names });
      });
  });
  return distinct(warnings);
}

/** Single references from outside a list to the records of that list, which have no one record to lead to. */
function unpairedLists({ links }: Plan): Message[] {
  return links
    .filter(({ from, reference, to }) => !reference.many && sharedDepth(from, to) < to.lists.length)
    .map(({ from, reference, to }) =>
      message('unpaired-lists', {
        table: from.type.name,
        reference: reference.name,
        otherTable: to.type.name,
        column: to.assignments[0]?.column.name,
      }),
    );
}

/** Single references that several labelled records, such as `Phone[home]` and `Phone[work]`, could fill. */
function rivalLabels({ links }: Plan): Message[] {
  const warnings = links.flatMap(({ from, reference, to, rivals }) =>
    rivals
      ? message('rival-labels', {
          path: nameOf(from),
          table: from.type.name,
          reference: reference.name,
          otherTable: to.type.name,
        })
      : [],
  );
  return distinct(warnings);
}

/** The types that start a path, and that nothing joins to the target. */
function unlinkedTypes(plan: Plan): Message[] {
  const { parts, roots, allLinks, migration } = plan;
  const target = targetPartOf(plan);
  const refers = (from: Part, to: Part): boolean =>
    from.type.references.some(
      (reference) => reference.to === to.shape.type && (migration.links !== undefined || isMapped(from, reference)),
    );
  const joined = new Set([target]);
  for (const part of joined) {
    for (const { from, to } of allLinks) if (from === part || to === part) joined.add(from).add(to);
    for (const other of parts) if (refers(part, other) || refers(other, part)) joined.add(other);
  }
  // A column that is named like a reference, but has no foreign key, is probably the link that is missing.
  const likelyReference = (from: Part, to: Part): { type: string; reference: string; otherType: string }[] => {
    const name = singularOf(to.type.name);
    const column = findNamed(from.type.columns, `${name}_id`);
    const isFree = column && !from.type.references.some(({ foreignKey }) => foreignKey?.columns.includes(column));
    return isFree ? [{ type: typeName(from.type.name), reference: name, otherType: typeName(to.type.name) }] : [];
  };
  return roots
    .filter((part) => !joined.has(part))
    .map((part) => {
      const [likely] = [...joined].flatMap((other) => [
        ...likelyReference(other, part),
        ...likelyReference(part, other),
      ]);
      return message('unlinked-type', { path: nameOf(part), target: target.type.name, likely });
    });
}

/** Mapped columns of a target that `lookup` names, which are never written. */
function unwrittenTarget(plan: Plan): Message[] {
  const { shape } = targetPartOf(plan);
  const keyed = suppliedKeys(shape).flatMap(({ columns }) => columns);
  const fields = shape.fields.flatMap((name, index) =>
    name === null || keyed.includes(shape.columns[index]!) ? [] : name,
  );
  const links = shape.links.filter(({ foreignKey }) => !foreignKey.columns.every((column) => keyed.includes(column)));
  if (shape.mode !== 'find' || keyed.length === 0 || fields.length + links.length === 0) return [];
  const unwritten = [...fields, ...links.map(({ name }) => name)];
  return [message('target-only-found', { table: shape.type.name, columns: unwritten })];
}

/** The tables that look like a tenant's, and in which the run can refer to any tenant's records. */
function referredOutsideScope(plan: Plan): Message[] {
  return referredGaps(plan).map(({ type, chain, key }) =>
    message('referred-outside-scope', {
      table: type.name,
      type: typeName(type.name),
      chain: chain.map(({ from, name }) => ({
        type: typeName(from.name),
        reference: name,
        key: from === type ? key : undefined,
      })),
    }),
  );
}

/** The tables that the scope does not reach, and whose records the run can change. */
function changedOutsideScope(plan: Plan): Message[] {
  return changedGaps(plan).map(({ type, likelyOwner, tenantKey }) => {
    const names = { table: type.name, type: typeName(type.name) };
    return tenantKey
      ? message('tenants-outside-scope', { ...names, column: tenantKey.name })
      : message('changed-outside-scope', { ...names, reference: likelyOwner?.name });
  });
}

/** Paths that can create records of the target's type, though `only` suggests that the author wants to limit that. */
function createdAlongPaths(plan: Plan): Message[] {
  const target = targetPartOf(plan);
  return plan.parts.flatMap((part) =>
    plan.migration.only && part.parent && part.type === target.type && part.shape.mode === 'ensure'
      ? message('path-creates-target', {
          path: nameOf(part),
          table: part.type.name,
          lookup: `${typeName(part.parent.part.type.name)}.${part.parent.reference.name}`,
        })
      : [],
  );
}
