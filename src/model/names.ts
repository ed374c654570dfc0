// Finds types, columns and references by the names that users write, ignoring case and underscores. A `find...`
// function returns undefined for an unknown name, and a `...Named` function throws an error with a suggestion.

import { pluralize, singularize } from 'inflection';
import { RowgraftError } from '../errors.js';
import { quoted, suggestion } from '../text.js';
import type { TypeSpec } from './spec.js';
import { type Column, type CompiledModel, declaredName, type RecordType, type Reference } from './types.js';

export function looseName(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

/** Finds an item by name, ignoring case and underscores. An exact match wins, and an ambiguous name throws. */
export function findNamed<T extends { readonly name: string }>(items: readonly T[], name: string): T | undefined {
  const exact = items.find((item) => item.name === name);
  if (exact) return exact;
  const matches = items.filter((item) => looseName(item.name) === looseName(name));
  if (matches.length > 1) {
    const names = matches.map((item) => quoted(item.name)).join(' or ');
    throw new RowgraftError(`${quoted(name)} could be ${names}. Spell it exactly.`);
  }
  return matches[0];
}

/** The singular of a table's name: `sales_person` for `sales_people`. */
export function singularOf(table: string): string {
  return table.replace(/[A-Z]?[a-z]+$/, (word) => singularize(word));
}

/** Finds the item whose name is the plural of `name`. */
export function findPlural<T extends { readonly name: string }>(items: readonly T[], name: string): T | undefined {
  const plurals = [name.replace(/[A-Z]?[a-z]+$/, (word) => pluralize(word)), `${name}s`];
  const found = plurals.map((plural) => findNamed(items, plural)).find((item) => item !== undefined);
  return found ?? items.find((item) => looseName(singularOf(item.name)) === looseName(name));
}

/** Finds a type by its own name or by its alias in the model, without trying the plural. */
export function findTypeAsSpelt(model: CompiledModel, name: string): RecordType | undefined {
  const aliased = (type: RecordType): boolean =>
    type.spec.alias !== undefined && looseName(type.spec.alias) === looseName(name);
  return findNamed(model.subtypes, name) ?? model.types.find(aliased) ?? findNamed(model.types, name);
}

export function findType(model: CompiledModel, name: string): RecordType | undefined {
  return findTypeAsSpelt(model, name) ?? findPlural(model.types, name);
}

/** Finds a table by `schema.table`, either as it is spelt or folded to lower case as in SQL, or by its name alone. */
export function findTable(specs: readonly TypeSpec[], name: string): TypeSpec | undefined {
  const unquoted = (text: string): string => text.replaceAll('"', '');
  const byQualifiedName = (text: string): TypeSpec | undefined => specs.find(({ table }) => unquoted(table) === text);
  return (
    byQualifiedName(unquoted(name)) ?? byQualifiedName(unquoted(name).toLowerCase()) ?? findNamed(specs, unquoted(name))
  );
}

export function tableNamed({ types }: CompiledModel, name: string): RecordType {
  const found = findTable(
    types.map(({ spec }) => spec),
    name,
  );
  const type = types.find(({ spec }) => spec === found);
  if (type) return type;
  throw new RowgraftError(`there is no table ${quoted(name)}. Write it as schema.table.`);
}

export function typeNamed(model: CompiledModel, name: string): RecordType {
  const type = findType(model, name);
  if (type) return type;
  const known = [...new Set([...model.types, ...model.subtypes].map(declaredName))];
  const help =
    known.length > 0 ? suggestion(name, known) : 'There are no tables: create them, or name a `schema` file.';
  throw new RowgraftError(`there is no table or type ${quoted(name)}. ${help}`);
}

export function findReference(type: RecordType, name: string): Reference | undefined {
  return findNamed(type.references, name) ?? type.references.find((reference) => reference.property === name);
}

export function unknownProperty(type: RecordType, name: string): RowgraftError {
  const known = new Set([...type.columns, ...type.references].map((property) => property.name));
  return new RowgraftError(`${type.name} has no property ${quoted(name)}. ${suggestion(name, [...known])}`);
}

export function columnNamed(type: RecordType, name: string): Column {
  const column = findNamed(type.columns, name);
  if (column) return column;
  const reference = findReference(type, name);
  if (!reference) throw unknownProperty(type, name);
  const example = reference.to.keys.at(-1)?.columns[0] ?? reference.to.columns[0];
  throw new RowgraftError(
    `${type.name}.${reference.name} is a reference, not a value. ` +
      `Go on to one of its properties, as in ${reference.name}.${example?.name ?? 'name'}.`,
  );
}

export function referenceNamed(type: RecordType, name: string): Reference {
  const reference = findReference(type, name);
  if (reference) return reference;
  const known = type.references.map((candidate) => candidate.name);
  throw new RowgraftError(`${type.name} has no reference ${quoted(name)}. ${suggestion(name, known)}`);
}

/** Runs `work`, and puts the place in a user's file before the message of any refusal. */
export function withPlace<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof RowgraftError) throw new RowgraftError(`${place}: ${error.message}`, { cause: error });
    throw error;
  }
}

/** A column or a reference, by its name on a record or by a name that differs only in case and underscores. */
export function propertyNamed(type: RecordType, name: string): Column | Reference {
  const property =
    type.references.find((reference) => reference.property === name) ??
    findNamed(type.columns, name) ??
    findReference(type, name);
  if (!property) throw unknownProperty(type, name);
  return property;
}
