// What happens to a record before it is stored: it gets the model's defaults, and is checked against the model's rules.
// A store and a run call these steps one by one; `addDefaults` and `validate` are the library's synchronous forms.

import { RowgraftError } from '../../errors.js';
import { unknownProperty } from '../names.js';
import {
  ancestryOf,
  type Column,
  columnsSetBy,
  fillsItself,
  holdsKey,
  initialText,
  isSetIn,
  type ModelHooks,
  ownersOf,
  primaryKeyOf,
} from '../types.js';
import { InvalidValue } from '../values/invalid-value.js';
import { textOf, valueOf } from '../values/typed.js';
import { referenceFilling } from './keys.js';
import { directDependents, ownersAbove, withDependents } from './ownership.js';
import { printRecord } from './printing.js';
import { membersOf, referencedRecord, typeOf, valueIn, valuesOf } from './state.js';

/** A record that breaks a rule of its model. */
export class ValidationError extends RowgraftError {
  override readonly name: string = 'ValidationError';

  constructor(
    readonly record: object,
    /** The properties at fault. */
    readonly properties: readonly string[],
    problem: string,
  ) {
    super(`${printRecord(record)} ${problem}`);
  }
}

/** Whether a record has a value for a primary key that the database generates, which only a stored record does. */
export function hasIdentifier(record: object): boolean {
  const columns = primaryKeyOf(typeOf(record))?.columns ?? [];
  return columns.some((column) => fillsItself(column) && valueIn(record, column) != null);
}

/** The model's hooks of one kind for a record. The hooks of supertypes come first. */
export function hooksFor(record: object, kind: keyof ModelHooks): ((self: object) => unknown)[] {
  return ancestryOf(typeOf(record)).flatMap(({ hooks }) => hooks?.[kind]?.bind(hooks) ?? []);
}

export function addDefaultValues(record: object): void {
  const type = typeOf(record);
  for (const column of type.columns) {
    const text = initialText(type, column);
    if (text === undefined || valueIn(record, column) != null || referenceFilling(record, column)) continue;
    valuesOf(record)[column.name] = valueOf(column, text);
  }
}

/** The mandatory properties that have no value. A foreign key's column is reported as its reference. */
export function missingProperties(record: object): string[] {
  const type = typeOf(record);
  const isMissing = (column: Column): boolean =>
    (column.mandatory || (type.subtype?.mandatory.includes(column) ?? false)) &&
    column !== type.subtype?.discriminator &&
    valueIn(record, column) == null &&
    !type.references.some(
      (reference) =>
        holdsKey(reference) && referencedRecord(record, reference) && columnsSetBy(reference).includes(column),
    );
  const columns = type.columns.filter(isMissing).map((column) => {
    const reference = type.references.filter(holdsKey).find((reference) => columnsSetBy(reference).includes(column));
    return reference?.property ?? column.name;
  });
  const unkeyedReferences = type.references.filter(
    (reference) => reference.mandatory && !holdsKey(reference) && membersOf(record, reference).length === 0,
  );
  return [...new Set([...columns, ...unkeyedReferences.map(({ property }) => property)])];
}

/**
 * Checks that a record which is about to be created has its mandatory properties and, if it is a dependent, one owner.
 */
export function checkComplete(record: object): void {
  const missing = missingProperties(record);
  if (missing.length > 0) throw new ValidationError(record, missing, `needs a value for ${missing.join(', ')}`);

  const owners = ownersOf(typeOf(record));
  const given = owners.filter(
    (owner) =>
      membersOf(record, owner).length > 0 ||
      (holdsKey(owner) && isSetIn(owner.foreignKey, (column) => valueIn(record, column))),
  );
  const names = (given.length > 0 ? given : owners).map(({ property }) => property);
  if (given.length > 1) throw new ValidationError(record, names, `has more than one owner: ${names.join(', ')}`);
  if (owners.length > 0 && given.length === 0) {
    throw new ValidationError(record, names, `needs an owner: ${names.join(' or ')}`);
  }
}

/** Finds a property that the type does not have. A name that begins with `_` is the program's own, and is allowed. */
export function strayProperty(record: object): string | undefined {
  const { columns } = typeOf(record);
  return Object.keys(record).find((name) => !name.startsWith('_') && !columns.some((column) => column.name === name));
}

/** Checks that a record has no unknown property, and that each column can hold its value. */
export function checkValues(record: object): void {
  const stray = strayProperty(record);
  if (stray !== undefined) {
    throw new ValidationError(record, [stray], `is not valid: ${unknownProperty(typeOf(record), stray).message}`);
  }
  for (const column of typeOf(record).columns) {
    const value = valueIn(record, column);
    try {
      if (value != null) textOf(column, value);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      throw new ValidationError(record, [column.name], `has a bad ${column.name}: ${error.message}`);
    }
  }
}

function runHooksSync(record: object, kind: keyof ModelHooks): void {
  for (const hook of hooksFor(record, kind)) {
    const result = hook(record);
    if (!(result instanceof Promise)) continue;
    // The hook is refused below, so its own failure must not become an unhandled rejection.
    result.catch(() => {});
    throw new RowgraftError(
      `the ${kind} hook of ${printRecord(record)} is async, so only a store or a run can call it`,
    );
  }
}

/** Fills in the model's defaults, and runs its `defaults` hooks, from the record's highest new owner down. */
export function addDefaults<R extends object>(record: R): R {
  let top: object = record;
  for (const owner of ownersAbove(record)) {
    if (hasIdentifier(owner)) break;
    top = owner;
  }
  // A hook may add dependents, so a record's dependents are looked for only after its hooks have run.
  const reached = new Set([top]);
  for (const current of reached) {
    if (!hasIdentifier(current)) {
      addDefaultValues(current);
      runHooksSync(current, 'defaults');
    }
    for (const dependent of directDependents(current)) reached.add(dependent);
  }
  return record;
}

/** Checks a record and its dependents: values, mandatory properties, one owner, and the `validate` hooks. */
export function validate<R extends object>(record: R): R {
  for (const current of withDependents(record)) {
    checkValues(current);
    checkComplete(current);
    runHooksSync(current, 'validate');
  }
  return record;
}
