import { type Shape, suppliedKeys } from '../../graph/flat/node.js';
import { distinct, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { typeName } from '../../migrate/cells/words.js';
import { isMapped } from '../../migrate/plan/link-plan.js';
import { nameOf, type Part, sharedDepth } from '../../migrate/plan/parts.js';
import { type Plan, shapesOf } from '../../migrate/plan/plan.js';
import { findNamed, singularOf } from '../../model/names.js';
import { isScoped } from '../../model/scope.js';
import { columnsSetBy, holdsKey, type KeyedReference, scopeText } from '../../model/types.js';
import { isVirtual } from '../../model/virtual-columns.js';
import { WritePlan } from '../../writer/plan/write-plan.js';

const SMALL_PAGES = 100;

export function planWarnings(plan: Plan): Message[] {
  return [
    ...unlinkedTypes(plan),
    ...unwrittenTarget(plan),
    ...sharedDependents(plan),
    ...sharedTenants(plan),
    ...createdAlongPaths(plan),
    ...unpairedLists(plan),
    ...rivalLabels(plan),
    ...unindexedKeys(plan),
  ];
}

/** Matching on values is meant for small tables, so it draws a warning only on one of some size. */
function unindexedKeys(plan: Plan): Message[] {
  const writePlan = new WritePlan(shapesOf(plan));
  const lines = writePlan.shapes.flatMap((shape) => {
    const { table, searches } = writePlan.planOf(shape);
    const byValues =
      searches.every(({ matcher }) => matcher.table !== table) &&
      shape.unkeyed === 'values' &&
      (shape.type.spec.pages ?? 0) > SMALL_PAGES;
    const matchers = [
      ...searches.map(({ matcher }) => matcher),
      ...(byValues
        ? [
            writePlan.matcherOn(table, [
              ...shape.columns.filter((column) => !isVirtual(column)),
              ...shape.links.flatMap(columnsSetBy),
            ]),
          ]
        : []),
    ];
    return matchers
      .filter(({ indexed }) => !indexed)
      .map(({ type, columns }) => {
        const names = [...new Set([...type.scope.map(({ column }) => column), ...columns])].map(({ name }) => name);
        return message('unindexed-match', { table: type.name, columns: names });
      });
  });
  return distinct(lines);
}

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

function rivalLabels({ links }: Plan): Message[] {
  const lines = links.flatMap(({ from, reference, to, rivals }) =>
    rivals
      ? message('rival-labels', {
          path: nameOf(from),
          table: from.type.name,
          reference: reference.name,
          otherTable: to.type.name,
        })
      : [],
  );
  return distinct(lines);
}

/** The types that start a path, and that nothing joins to the target. */
function unlinkedTypes({ parts, roots, allLinks, migration }: Plan): Message[] {
  const refers = (from: Part, to: Part): boolean =>
    from.type.references.some(
      (reference) => reference.to === to.shape.type && (migration.links !== undefined || isMapped(from, reference)),
    );
  const joined = new Set(parts.slice(0, 1));
  for (const part of joined) {
    for (const { from, to } of allLinks) if (from === part || to === part) joined.add(from).add(to);
    for (const other of parts) if (refers(part, other) || refers(other, part)) joined.add(other);
  }
  const example = (from: Part, to: Part): { type: string; reference: string; otherType: string }[] => {
    const name = singularOf(to.type.name);
    const column = findNamed(from.type.columns, `${name}_id`);
    const isFree = column && !from.type.references.some(({ foreignKey }) => foreignKey?.columns.includes(column));
    return isFree ? [{ type: typeName(from.type.name), reference: name, otherType: typeName(to.type.name) }] : [];
  };
  return roots
    .filter((part) => !joined.has(part))
    .map((part) => {
      const [likely] = [...joined].flatMap((other) => [...example(other, part), ...example(part, other)]);
      return message('unlinked-type', { path: nameOf(part), target: parts[0]!.type.name, likely });
    });
}

function unwrittenTarget({ parts: [target] }: Plan): Message[] {
  const { shape } = target!;
  const keyed = suppliedKeys(shape).flatMap(({ columns }) => columns);
  const fields = shape.fields.flatMap((name, at) => (name === null || keyed.includes(shape.columns[at]!) ? [] : name));
  const links = shape.links.filter(({ foreignKey }) => !foreignKey.columns.every((column) => keyed.includes(column)));
  if (shape.mode !== 'find' || keyed.length === 0 || fields.length + links.length === 0) return [];
  const unwritten = [...fields, ...links.map(({ name }) => name)];
  return [message('target-only-found', { table: shape.type.name, columns: unwritten })];
}

const isSet = ({ links, columns }: Shape, reference: KeyedReference): boolean =>
  links.includes(reference) || reference.foreignKey.columns.some((column) => columns.includes(column));

/** The written tables that look like a tenant's, and that the scope does not reach. */
function sharedDependents({ parts }: Plan): Message[] {
  const lines = parts.flatMap(({ shape }) => {
    const { type, mode } = shape;
    const holder = type.references.find(
      (reference) => holdsKey(reference) && (reference.mandatory || isSet(shape, reference)) && isScoped(reference.to),
    );
    if (
      mode !== 'save' ||
      !holder ||
      isScoped(type) ||
      suppliedKeys(shape).every(({ columns }) =>
        columnsSetBy(holder as KeyedReference).every((column) => columns.includes(column)),
      )
    )
      return [];
    return message('dependent-outside-scope', { table: type.name, type: typeName(type.name), reference: holder.name });
  });
  return distinct(lines);
}

/** The table of the tenants themselves does not have the scope's column. */
function sharedTenants({ parts, model }: Plan): Message[] {
  return parts.flatMap(({ shape: { type, mode } }) => {
    if (mode !== 'save' || isScoped(type)) return [];
    const [key] = model.types.flatMap((other) =>
      other.references
        .filter(holdsKey)
        .flatMap(({ to, foreignKey: { columns, referencedColumns: targets } }) =>
          to === type && columns.length === 1 && scopeText(other, columns[0]!) !== undefined ? targets : [],
        ),
    );
    return key
      ? message('tenants-outside-scope', { table: type.name, type: typeName(type.name), column: key.name })
      : [];
  });
}

function createdAlongPaths({ parts: [target, ...others], migration: { only } }: Plan): Message[] {
  return others.flatMap((part) =>
    only && part.parent && part.type === target!.type && part.shape.mode === 'ensure'
      ? message('path-creates-target', {
          path: nameOf(part),
          table: part.type.name,
          lookup: `${typeName(part.parent.part.type.name)}.${part.parent.reference.name}`,
        })
      : [],
  );
}
