// The SQL conditions that keep a statement within a run's `scope`, and the joins along foreign keys that they need.

import { addTo } from '../../maps.js';
import { holdersOf, isScoped, isScopedByHolder } from '../../model/scope.js';
import {
  type Column,
  type FixedValue,
  type ForeignKey,
  holdsKey,
  type RecordType,
  type Reference,
} from '../../model/types.js';
import { isNumeric } from '../../model/values/notation.js';
import { identifier } from '../sql.js';
import type { Unnest } from './fragments.js';

/**
 * A type can own its own kind, as a comment owns its replies. A record with more levels of owners than this is out of
 * scope.
 */
const MOST_OWNERS = 8;

/** The conditions that some columns of the table `alias` hold fixed values, which are bound as parameters. */
export function holdsValues(unnest: Unnest, alias: string, values: readonly FixedValue[]): string[] {
  return values.map(
    ({ column, text }) =>
      `${alias}.${identifier(column.name)} ${column.equalsOperator ?? '='} ${unnest.bind(text, column.castType)}`,
  );
}

/** The condition that the record with the alias `from` refers to the record with the alias `to`. */
export function refersTo(
  unnest: Unnest,
  { columns, referencedColumns, fixed }: ForeignKey,
  from: string,
  to: string,
): string {
  const equal = columns.map((column, index) => equalColumns(from, column, to, referencedColumns[index]!));
  return [...equal, ...holdsValues(unnest, from, fixed)].join(' and ');
}

/**
 * The condition that a column equals the column that it refers to. Columns of unlike types, as in a polymorphic
 * reference with no real foreign key, are compared as text.
 */
function equalColumns(from: string, column: Column, to: string, referenced: Column): string {
  const isAlike = column.kind === referenced.kind || (isNumeric(column) && isNumeric(referenced));
  const left = `${from}.${identifier(column.name)}`;
  const right = `${to}.${identifier(referenced.name)}`;
  return isAlike ? `${left} ${referenced.equalsOperator ?? '='} ${right}` : `${left}::text = ${right}::text`;
}

/**
 * The conditions that a record is in scope: by its own columns, and by the columns of the records that it belongs to.
 */
export function inScope(unnest: Unnest, type: RecordType, alias = 't', depth = 0): string[] {
  if (type.scopeChain?.limitsRun) return [chainEndsInScope(unnest, type, alias, depth, [])];
  const ownConditions = holdsValues(unnest, alias, type.scope);
  if (!isScopedByHolder(type)) return ownConditions;
  if (depth >= MOST_OWNERS) return ['false'];
  const { references, needsAll } = holdersOf(type);
  const holder = `rowgraft_owner_${depth}`;
  const holderInScope = (reference: Reference): string => {
    const joined = holdsKey(reference)
      ? refersTo(unnest, reference.foreignKey, alias, holder)
      : refersTo(unnest, reference.inverse.foreignKey!, holder, alias);
    const conditions = [joined, ...inScope(unnest, reference.to, holder, depth + 1)];
    return `exists (select from ${reference.to.spec.table} ${holder} where ${conditions.join(' and ')})`;
  };
  if (!needsAll) return [...ownConditions, `(${references.map(holderInScope).join(' or ')})`];
  // Every scoped side of a join record must be in scope. For a polymorphic side, any one of its forms will do.
  const sides = new Map<unknown, Reference[]>();
  for (const side of references) addTo(sides, side.foreignKey!.columns.at(-1), side);
  const scoped = [...sides.values()].filter((forms) => forms.some(({ to }) => isScoped(to)));
  return [...ownConditions, ...scoped.map((forms) => `(${forms.map(holderInScope).join(' or ')})`)];
}

/**
 * The condition that one of a record's chains of mandatory references ends in scope. `passed` holds the types before
 * this one on the chain, so that a circle of references is not followed for ever.
 */
function chainEndsInScope(
  unnest: Unnest,
  type: RecordType,
  alias: string,
  depth: number,
  passed: readonly RecordType[],
): string {
  const next = `rowgraft_owner_${depth}`;
  const steps = (type.scopeChain?.references ?? []).filter(({ to }) => !passed.includes(to));
  const alternatives = steps.map(({ to, foreignKey }) => {
    const rest = to.scopeChain
      ? [chainEndsInScope(unnest, to, next, depth + 1, [...passed, type])]
      : inScope(unnest, to, next, depth + 1);
    const conditions = [refersTo(unnest, foreignKey, alias, next), ...rest];
    return `exists (select from ${to.spec.table} ${next} where ${conditions.join(' and ')})`;
  });
  return alternatives.length > 0 ? `(${alternatives.join(' or ')})` : 'false';
}
