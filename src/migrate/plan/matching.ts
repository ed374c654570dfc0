// Describes in words how each of a row's records is matched, for the `matching` lines of a run's summary.

import { suppliedKeys } from '../../graph/flat/node.js';
import { isScopedByHolder } from '../../model/scope.js';
import { columnsSetBy, scopeText } from '../../model/types.js';
import { quoted } from '../../text.js';
import { nameOf, type Part } from './parts.js';
import type { Plan } from './plan.js';

const listed = (columns: readonly { name: string }[]): string => `(${columns.map(({ name }) => name).join(', ')})`;

function howMatched({ type, shape }: Part): string {
  const keys = suppliedKeys(shape);
  if (keys.length > 0) return `on the key ${keys.map(({ columns }) => listed(columns)).join(', then ')}`;
  if (shape.unkeyed === 'referrer') return 'as the one that its stored referrer has';
  if (shape.unkeyed === 'add') return 'not at all, so each row adds one';
  const columns = new Set([...shape.columns, ...shape.links.flatMap(columnsSetBy)]);
  return `on the values ${listed([...columns].filter((column) => scopeText(type, column) === undefined))}`;
}

function withinScope({ shape: { type } }: Part): string {
  const conditions = type.scope.map(({ column, text }) => `${column.name} is ${quoted(text)}`);
  if (isScopedByHolder(type)) conditions.push('what it belongs to is in scope');
  return conditions.length > 0 ? `, where ${conditions.join(' and ')}` : '';
}

/** The words for a shape's `mode` or `only`. */
const LIMITS = {
  find: 'only found',
  ensure: 'never updated',
  create: 'only created',
  update: 'only updated',
  save: undefined,
};

/** How each of a row's records is matched, in lines for people: `contacts: on the key (email)`. */
export function describeMatching({ parts }: Plan): string[] {
  return parts.map((part) => {
    const limit = LIMITS[part.shape.only ?? part.shape.mode];
    const name = part.parent ? `${part.type.name} (${nameOf(part)})` : nameOf(part);
    return `${name}: ${howMatched(part)}${withinScope(part)}${limit ? `; ${limit}` : ''}`;
  });
}
