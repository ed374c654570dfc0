// Finds the tables of a scoped migration that the scope does not reach, and that the migration does not list under
// `shared` either. A run warns of them, and `init` proposes the settings that close the gaps.

import { type Shape, suppliedKeys } from '../../graph/flat/node.js';
import { shortestChain } from '../../model/scope-chains.js';
import { isScoped } from '../../model/scope.js';
import {
  type Column,
  columnsSetBy,
  type CompiledModel,
  holdsKey,
  type KeyedReference,
  type RecordType,
  scopeText,
} from '../../model/types.js';
import type { Plan } from './plan.js';

/** A table that the run only refers to, though its records lie below a scoped table's. */
export interface ReferredGap {
  readonly type: RecordType;
  /** The references that, as owners, would bring the table into the scope. */
  readonly chain: readonly KeyedReference[];
  /**
   * The key that the table needs as well. Its records are matched on their values now, but as dependents with no key
   * they would be added anew by every row.
   */
  readonly key?: readonly string[];
}

/** A table whose records the run can change, whichever tenant uses them. */
export interface ChangedGap {
  readonly type: RecordType;
  /** A reference to a scoped table that the rows set, and that may lead to the record's owner. */
  readonly likelyOwner?: KeyedReference;
  /** For the table of the tenants themselves: the column to which the scope's column refers. */
  readonly tenantKey?: Column;
}

const isOutsideScope = (type: RecordType): boolean => !type.isShared && !isScoped(type);

export function referredGaps({ parts }: Plan): ReferredGap[] {
  const shapes = parts.map(({ shape }) => shape);
  const found = shapes.filter((shape) => !isFoundOnlyInScope(shape)).map(({ type }) => type);
  const namedByValue = shapes.flatMap((shape) =>
    referencesSetBy(shape).flatMap((reference) => (shape.links.includes(reference) ? [] : reference.to)),
  );
  return [...new Set([...found, ...namedByValue])]
    .filter((type) => type.scopeChain !== undefined && isOutsideScope(type))
    .map((type) => {
      const chain = shortestChain(type);
      const unkeyed = shapes.find(
        (shape) => shape.type === type && shape.unkeyed === 'values' && shape.links.some((link) => link === chain[0]),
      );
      return { type, chain, key: unkeyed && [...unkeyed.links, ...unkeyed.columns].map(({ name }) => name) };
    });
}

/** Whether every key that finds a shape's records includes a reference to a scoped record. */
function isFoundOnlyInScope(shape: Shape): boolean {
  return (
    suppliedKeys(shape).length > 0 &&
    referencesSetBy(shape).some((reference) => isScoped(reference.to) && isInEveryKey(shape, columnsSetBy(reference)))
  );
}

export function changedGaps({ parts, model }: Plan): ChangedGap[] {
  if (model.types.every(({ scope }) => scope.length === 0)) return [];
  const gaps = new Map<RecordType, ChangedGap>();
  for (const { shape } of parts) {
    const { type } = shape;
    if (!isOutsideScope(type) || shape.mode !== 'save') continue;
    // A row that names a tenant reaches beyond the scope even if it fills nothing but that tenant's key.
    const tenantKey = tenantKeyOf(model, type);
    if (!tenantKey && !canChangeRecords(shape)) continue;
    const toScoped = referencesSetBy(shape).filter(({ to }) => isScoped(to));
    if (!tenantKey && toScoped.some((reference) => isInEveryKey(shape, columnsSetBy(reference)))) continue;
    gaps.set(type, { type, likelyOwner: toScoped[0], tenantKey });
  }
  return [...gaps.values()];
}

/** The references that a shape sets, through a link or through their columns. */
function referencesSetBy({ type, links, columns }: Shape): KeyedReference[] {
  return type.references
    .filter(holdsKey)
    .filter(
      (reference) =>
        links.includes(reference) || reference.foreignKey.columns.some((column) => columns.includes(column)),
    );
}

/**
 * Whether a shape's records are only ever found by these columns, among others. A key that includes a reference to a
 * scoped record can only find that tenant's records.
 */
function isInEveryKey(shape: Shape, columns: readonly Column[]): boolean {
  return suppliedKeys(shape).every((key) => columns.every((column) => key.columns.includes(column)));
}

/** Whether a row can give a stored record another value. It cannot if it fills nothing but the key that finds it. */
function canChangeRecords(shape: Shape): boolean {
  if (shape.only === 'create') return false;
  if (suppliedKeys(shape).length === 0) return shape.unkeyed === 'referrer';
  return !isInEveryKey(shape, [...shape.columns, ...shape.links.flatMap(columnsSetBy)]);
}

function tenantKeyOf(model: CompiledModel, type: RecordType): Column | undefined {
  const toTenant = model.types
    .flatMap(({ references }) => references.filter(holdsKey))
    .find(
      ({ from, to, foreignKey: { columns } }) =>
        to === type && columns.length === 1 && columns.every((column) => scopeText(from, column) !== undefined),
    );
  return toTenant?.foreignKey.referencedColumns[0];
}
