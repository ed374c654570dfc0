// Turns one declared property into the description of its column.

import { RowgraftError } from '../../errors.js';
import { quoted, suggestion } from '../../text.js';
import type { ColumnSpec } from '../spec.js';
import type { PropertyDeclaration, ValueTypes } from './declaration.js';

const SQL_TYPES: Readonly<Record<keyof ValueTypes, string>> = {
  text: 'text',
  integer: 'integer',
  bigint: 'bigint',
  decimal: 'numeric',
  float: 'double precision',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
  uuid: 'uuid',
  json: 'jsonb',
  bytes: 'bytea',
};

/** A stand-in for `defaultSql` that is not itself SQL. It marks a column that is created as an identity column. */
export const IDENTITY = 'identity';

const GENERATORS: Partial<Record<keyof ValueTypes, string>> = {
  integer: IDENTITY,
  bigint: IDENTITY,
  uuid: 'gen_random_uuid()',
  timestamptz: 'now()',
  timestamp: "(now() at time zone 'UTC')",
  date: 'current_date',
};

const BITS: Partial<Record<keyof ValueTypes, number>> = { integer: 32, bigint: 64, float: 64 };

export function declaredColumn(name: string, declared: PropertyDeclaration, nullable: boolean): ColumnSpec {
  const { type: kind, generated, length, precision, scale = 0 } = declared;
  if (!Object.hasOwn(SQL_TYPES, kind)) {
    throw new RowgraftError(
      `${quoted(String(kind))} is not a type of value. ${suggestion(String(kind), Object.keys(SQL_TYPES))}`,
    );
  }
  if (generated && !GENERATORS[kind]) throw new RowgraftError(`the database cannot generate a ${kind}`);
  if (![length ?? 0, precision ?? 0, scale].every(Number.isInteger)) throw new RowgraftError('sizes are whole numbers');
  const castType = SQL_TYPES[kind];
  const defaultSql = generated ? GENERATORS[kind] : undefined;
  const column = { name, kind, castType, sqlType: castType, nullable, defaultSql };
  if (kind === 'text' && length !== undefined) return { ...column, length, sqlType: `varchar(${length})` };
  if (kind === 'decimal' && precision !== undefined) {
    return { ...column, precision, scale, sqlType: `numeric(${precision}, ${scale})` };
  }
  return { ...column, precision: BITS[kind] };
}
