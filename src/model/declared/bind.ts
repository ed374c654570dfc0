// Binds a declared model to the tables that the database really has. The result has the model's names, relations and
// defaults, and the tables' column types, constraints and sequences.

import { RowgraftError } from '../../errors.js';
import { quoted, suggestion } from '../../text.js';
import { buildModel } from '../build.js';
import type { Tenancy } from '../scope.js';
import type { KeySpec, TypeSpec } from '../spec.js';
import type { CompiledModel } from '../types.js';
import type { DeclaredModel } from './describe-tables.js';

export function bindModel(
  { specs, refinements }: DeclaredModel,
  catalogue: readonly TypeSpec[],
  tenancy?: Tenancy,
): CompiledModel {
  const bound = specs.map((spec) => bindTable(spec, catalogue));
  return buildModel(bound, refinements, tenancy);
}

function bindTable(declared: TypeSpec, catalogue: readonly TypeSpec[]): TypeSpec {
  const real = catalogue.find(({ name }) => name === declared.name);
  if (!real) {
    throw new RowgraftError(
      `the database has no table ${quoted(declared.name)}, which the model declares: create its tables`,
    );
  }
  const names = real.columns.map(({ name }) => name);
  const missing = declared.columns.find(({ name }) => !names.includes(name));
  if (missing) {
    throw new RowgraftError(
      `the table ${real.name} has no column ${quoted(missing.name)}. ${suggestion(missing.name, names)}`,
    );
  }
  const sorted = (columns: readonly string[]): string => JSON.stringify(columns.toSorted());
  const identity = (key: KeySpec): string => sorted(key.parts.map(({ column }) => column));
  // A declared key that no index enforces still matches records, but cannot be the table's primary key.
  const keys = declared.keys.map(
    (key) =>
      real.keys.find((other) => !other.predicate && identity(other) === identity(key)) ?? { ...key, primary: false },
  );
  const isRequired = (name: string): boolean =>
    declared.columns.some((column) => column.name === name && !column.nullable);
  return {
    ...real,
    alias: declared.alias,
    hierarchy: declared.hierarchy,
    columns: real.columns.map((column) => (isRequired(column.name) ? { ...column, required: true } : column)),
    keys: [...new Set([...keys, ...real.keys])],
    foreignKeys: declared.foreignKeys.map((key) => ({
      ...key,
      constraint: real.foreignKeys.find(({ columns }) => sorted(columns) === sorted(key.columns))?.constraint,
    })),
  };
}
