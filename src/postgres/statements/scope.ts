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

/** A type can own its own kind, as a comment does its replies. One that lies deeper than this is out of scope. */
const MOST_OWNERS = 8;

/** The conditions that some columns of a table hold their values, which are bound. */
export function holdsValues(unnest: Unnest, alias: string, values: readonly FixedValue[]): string[] {
  return values.map(
    ({ column, text }) =>
      `${alias}.${identifier(column.name)} ${column.equalsOperator ?? '='} ${unnest.bind(text, column.castType)}`,
  );
}

/** The condition that the record `from` refers to the record `to`. */
export function refersTo(
  unnest: Unnest,
  { columns, referencedColumns: targets, fixed }: ForeignKey,
  from: string,
  to: string,
): string {
  const equal = columns.map((column, at) => equalColumns([from, column], [to, targets[at]!]));
  return [...equal, ...holdsValues(unnest, from, fixed)].join(' and ');
}

/** Where no foreign key holds them to one type, as in a polymorphic reference, they compare as text. */
function equalColumns(...[[from, column], [to, target]]: [[string, Column], [string, Column]]): string {
  const isAlike = column.kind === target.kind || (isNumeric(column) && isNumeric(target));
  const [ours, theirs] = [`${from}.${identifier(column.name)}`, `${to}.${identifier(target.name)}`];
  return isAlike ? `${ours} ${target.equalsOperator ?? '='} ${theirs}` : `${ours}::text = ${theirs}::text`;
}

/** The conditions that a record is in scope: by its own columns, and by those of the records that it belongs to. */
export function inScope(unnest: Unnest, type: RecordType, alias = 't', depth = 0): string[] {
  const own = holdsValues(unnest, alias, type.scope);
  if (!isScopedByHolder(type)) return own;
  if (depth === MOST_OWNERS) return ['false'];
  const { references, needsAll } = holdersOf(type);
  const holder = `rowgraft_owner_${depth}`;
  const held = (reference: Reference): string => {
    const joined = holdsKey(reference)
      ? refersTo(unnest, reference.foreignKey, alias, holder)
      : refersTo(unnest, reference.inverse.foreignKey!, holder, alias);
    const conditions = [joined, ...inScope(unnest, reference.to, holder, depth + 1)];
    return `exists (select from ${reference.to.spec.table} ${holder} where ${conditions.join(' and ')})`;
  };
  if (!needsAll) return [...own, `(${references.map(held).join(' or ')})`];
  // The forms of a polymorphic side stand in for each other.
  const sides = new Map<unknown, Reference[]>();
  for (const side of references) addTo(sides, side.foreignKey!.columns.at(-1), side);
  const scoped = [...sides.values()].filter((forms) => forms.some(({ to }) => isScoped(to)));
  return [...own, ...scoped.map((forms) => `(${forms.map(held).join(' or ')})`)];
}
