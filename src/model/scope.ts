// A migration's `scope` limits a run to the records that have certain values, such as one tenant's. This file adds a
// scope to the model, checks it, and says which types it limits. A dependent is in scope if its owner is.
// `scope-chains.ts` extends the scope to the tables below a scoped one.

import { RowgraftError } from '../errors.js';
import { quoted, suggestion } from '../text.js';
import { columnNamed, findNamed, looseName, typeNamed, withPlace } from './names.js';
import {
  type Column,
  type CompiledModel,
  ownersOf,
  type RecordType,
  type Reference,
  scopeText,
  storedType,
} from './types.js';
import { canonicalText } from './values/canonical.js';
import { InvalidValue } from './values/invalid-value.js';

/** One entry of a migration's `scope`. */
export interface ScopeEntry {
  /** A column, in every table that has it, or `Type.column`. */
  readonly name: string;
  readonly value: string;
  /** Where the entry stands in the user's file, for messages. */
  readonly place: string;
}

/** What a migration says of tenants. */
export interface Tenancy {
  readonly scope: readonly ScopeEntry[];
  /** The types that belong to no tenant. Runs that earlier releases stored have no such list. */
  readonly shared?: readonly { readonly name: string; readonly place: string }[];
}

export const NO_TENANCY: Tenancy = { scope: [] };

type ScopedColumn = [type: RecordType, column: Column];

/** The columns that the name of a scope entry stands for, each with its type. */
export function scopedColumns(model: CompiledModel, name: string): ScopedColumn[] {
  const everywhere = model.types.flatMap((type): ScopedColumn[] => {
    const column = type.isShared ? undefined : findNamed(type.columns, name);
    return column ? [[type, column]] : [];
  });
  const dot = name.indexOf('.');
  if (dot === -1 || everywhere.length > 0) return everywhere;
  const type = storedType(typeNamed(model, name.slice(0, dot)));
  if (type.isShared) throw new RowgraftError(`${type.name} is listed under \`shared\`, so no scope can limit it.`);
  return [[type, columnNamed(type, name.slice(dot + 1))]];
}

export function addScope(model: CompiledModel, { scope: entries, shared = [] }: Tenancy): void {
  for (const { name, place } of shared) {
    const type = withPlace(place, () => typeNamed(model, name));
    storedType(type).isShared = true;
  }
  // An entry for `Type.column` is more specific than one for a bare column, so it comes first and wins.
  const specificFirst = entries.toSorted((a, b) => Number(b.name.includes('.')) - Number(a.name.includes('.')));
  for (const { name, value, place } of specificFirst) {
    for (const [type, column] of withPlace(place, () => scopedColumns(model, name))) {
      if (scopeText(type, column) !== undefined) continue;
      try {
        type.scope.push({ column, text: canonicalText(column, value) });
      } catch (error) {
        if (!(error instanceof InvalidValue)) throw error;
        // The column cannot hold this value. That matters only in the tables of the run, where `checkScope` refuses it.
        type.scope.push({ column, text: value });
      }
    }
  }
}

/**
 * The references to a record's holders, which are the records that it belongs to: its owner, or for a membership the
 * records on both sides. `needsAll` is true for a membership, which needs all its holders and not just one.
 */
export function holdersOf(type: RecordType): { references: Reference[]; needsAll: boolean } {
  const sides = type.references.filter((side) => side.to.references.some(({ join }) => join?.near === side));
  return sides.length > 0 ? { references: sides, needsAll: true } : { references: ownersOf(type), needsAll: false };
}

/**
 * The types whose scope can limit these types: they themselves, their holders, the steps of their chains, and so on.
 */
function withHolders(types: readonly RecordType[]): Set<RecordType> {
  const found = new Set(types);
  for (const type of found) {
    if (type.isShared) continue;
    for (const { to } of holdersOf(type).references) found.add(to);
    if (type.scopeChain?.limitsRun) for (const step of chainTypes(type)) found.add(step);
  }
  return found;
}

/** A type, and every type on its chains, up to and including the scoped types at their ends. */
function chainTypes(first: RecordType): Set<RecordType> {
  const found = new Set([first]);
  for (const type of found) for (const { to } of type.scopeChain?.references ?? []) found.add(to);
  return found;
}

/** Whether the scope limits a type: directly, through its holders, or through its mandatory references. */
export function isScoped(type: RecordType): boolean {
  return [...withHolders([type])].some(({ scope }) => scope.length > 0);
}

/** Whether a record's own columns do not show if it is in scope, so that other records must be looked at. */
export function isScopedByHolder(type: RecordType): boolean {
  if (type.isShared) return false;
  if (type.scopeChain?.limitsRun) return true;
  const scopedNames = type.scope.map(({ column }) => looseName(column.name));
  // A holder whose foreign key the scope fixes, such as the tenant, is the same for every record.
  const varyingHolders = holdersOf(type).references.filter(
    ({ foreignKey }) => !foreignKey?.columns.every((column) => scopeText(type, column) !== undefined),
  );
  return [...withHolders(varyingHolders.map(({ to }) => to))].some(({ scope }) =>
    scope.some(({ column }) => !scopedNames.includes(looseName(column.name))),
  );
}

/** The tables that one migration of a run touches. */
export interface ScopedTables {
  readonly model: CompiledModel;
  readonly scope: readonly ScopeEntry[];
  readonly tables: readonly RecordType[];
}

/** Refuses a scope entry that would limit none of a run's tables, or whose value one of those tables cannot hold. */
export function checkScope(migrations: readonly ScopedTables[]): void {
  for (const migration of migrations) {
    for (const entry of migration.scope) withPlace(entry.place, () => checkEntry(entry, migration, migrations));
  }
}

/** The columns that a scope entry limits among a migration's tables and their holders. */
function columnsInRun({ model, tables }: ScopedTables, name: string): ScopedColumn[] {
  const concerned = withHolders(tables);
  return scopedColumns(model, name).filter(([type]) => concerned.has(type));
}

function checkEntry({ name, place }: ScopeEntry, migration: ScopedTables, migrations: readonly ScopedTables[]): void {
  // The files of an export can share an entry, which then needs to limit only one of them.
  const sharing = migrations.filter(({ scope }) => scope.some((entry) => entry.place === place));
  if (sharing.every((other) => columnsInRun(other, name).length === 0)) {
    const columns = [...withHolders(migration.tables)].flatMap((type) => type.columns);
    const known = new Set(columns.map((column) => column.name));
    throw new RowgraftError(
      `no table of this run, nor an owner of one, has ${quoted(name)}. ${suggestion(name, [...known])}`,
    );
  }
  for (const [type, column] of columnsInRun(migration, name)) {
    if (column.computed || column.kind === 'json' || column.kind === 'array') {
      throw new RowgraftError(`${type.name}.${column.name} cannot hold a scope, which needs a plain column.`);
    }
    withPlace(`${type.name}.${column.name}`, () => canonicalText(column, scopeText(type, column)!));
  }
}

/** A scope as JSON that is the same however the scope is written. The ledger keeps this text, so its form is fixed. */
export function scopeKey(model: CompiledModel, entries: readonly ScopeEntry[]): string {
  const values = entries.flatMap(({ name }) => {
    const [first] = scopedColumns(model, name);
    if (!first) return [];
    const [type, column] = first;
    // A tenant's own `id` says nothing without its table.
    const keyName = column.name === 'id' ? `${type.name}.id` : column.name;
    return JSON.stringify([keyName, scopeText(type, column)]);
  });
  return JSON.stringify(
    Object.fromEntries([...new Set(values)].sort().map((pair) => JSON.parse(pair) as [string, string])),
  );
}
