// Applies a migration's `model` section, or a declared model's refinements, to a model that has its relations. These
// say what the catalogue cannot: inverses, owners, keys, mandatory properties, defaults and generated values.

import { RowgraftError } from '../errors.js';
import { quoted } from '../text.js';
import {
  columnNamed,
  findNamed,
  findReference,
  findType,
  referenceNamed,
  typeNamed,
  unknownProperty,
  withPlace,
} from './names.js';
import { makeInverses, nameReference } from './relations.js';
import type { Refinement, Refinements } from './spec.js';
import {
  type Column,
  columnsSetBy,
  type CompiledModel,
  holdsKey,
  type RecordType,
  type Reference,
  scopeText,
  storedType,
} from './types.js';
import { canonicalText } from './values/canonical.js';

type Step = (type: RecordType, refinement: Refinement) => void;

// Inverses come first, because the other steps may use the names that they give.
const STEPS: readonly (readonly [keyof Refinement, Step])[] = [
  ['inverse', setInverses],
  ['owners', setOwners],
  ['dependents', setDependents],
  ['key', setKey],
  ['mandatory', setMandatory],
  ['defaults', setDefaults],
  ['generate', setGenerated],
];

export function refine(model: CompiledModel, refinements: Refinements): void {
  const entries = Object.entries(refinements).map(([name, refinement]) => ({
    name,
    refinement,
    type: withPlace(`model.${name}`, () => storedType(typeNamed(model, name))),
  }));
  for (const [key, step] of STEPS) {
    for (const { name, type, refinement } of entries) withPlace(`model.${name}.${key}`, () => step(type, refinement));
  }
}

/** The columns that `generate` will fill. They are needed before `refine` runs, to recognise join tables. */
export function generatedColumns(model: CompiledModel, refinements: Refinements): Column[] {
  return Object.entries(refinements).flatMap(([name, { generate = {} }]) =>
    Object.keys(generate).flatMap((column) => findNamed(findType(model, name)?.columns ?? [], column) ?? []),
  );
}

function setInverses(type: RecordType, { inverse = {} }: Refinement): void {
  for (const [name, inverseName] of Object.entries(inverse)) {
    const reference = referenceNamed(type, name);
    const back = findReference(reference.to, inverseName);
    if (!back) nameReference(reference.inverse, inverseName);
    else if (back !== reference.inverse) joinForeignKeys(reference, back);
  }
}

/** Makes two foreign keys, or one with itself, the two sides of a one-to-one relation. */
function joinForeignKeys(reference: Reference, back: Reference): void {
  if (back.to !== reference.from || !holdsKey(reference) || !holdsKey(back)) {
    throw new RowgraftError(
      `${back.from.name}.${back.name} is not a foreign key back to ${reference.from.name}, ` +
        `so it cannot be the inverse of ${reference.name}. Give the inverse a name of its own.`,
    );
  }
  for (const derived of [reference.inverse, back.inverse]) {
    derived.from.references = derived.from.references.filter((other) => other !== derived);
  }
  makeInverses(reference, back);
}

function setOwners(type: RecordType, { owners }: Refinement): void {
  if (!owners) return;
  const chosen = owners.map((name) => referenceNamed(type, name));
  const collection = chosen.find((reference) => reference.many);
  if (collection) throw new RowgraftError(`${quoted(collection.name)} is a collection, and a record has one owner.`);
  for (const reference of type.references) reference.owner = chosen.includes(reference);
}

function setDependents(type: RecordType, { dependents = [] }: Refinement): void {
  for (const name of dependents) {
    const reference = referenceNamed(type, name);
    if (reference.join) throw new RowgraftError(`${quoted(name)} is many-to-many, so its members cannot be owned.`);
    // A dependent has one owner, whether or not an index on the foreign key says so.
    Object.assign(reference.inverse, { owner: true, many: false });
  }
}

/** The column of that name, or the columns of the foreign key of that name. */
function columnsNamed(type: RecordType, name: string): readonly Column[] {
  const column = findNamed(type.columns, name);
  if (column) return [column];
  const reference = findReference(type, name);
  if (!reference || !holdsKey(reference)) throw unknownProperty(type, name);
  return columnsSetBy(reference);
}

/** Makes the named columns the secondary key. An existing key on the same columns is moved into that position. */
function setKey(type: RecordType, { key }: Refinement): void {
  if (!key) return;
  const columns = key.flatMap((name) => columnsNamed(type, name));
  // Within a scope, (email) and (account_id, email) are one key.
  const unscopedColumns = (keyColumns: readonly Column[]): string =>
    keyColumns
      .flatMap((column) => (scopeText(type, column) === undefined ? column.index : []))
      .sort((a, b) => a - b)
      .join();
  const existing = type.keys.find(
    (other) => !other.predicate && unscopedColumns(other.columns) === unscopedColumns(columns),
  );
  if (existing?.primary) return;
  const parts = columns.map((column) => ({ column }));
  const secondary = existing ?? { parts, columns, primary: false, nullsEqual: false };
  const others = type.keys.filter((other) => other !== existing);
  type.keys = [...others.filter((other) => other.primary), secondary, ...others.filter((other) => !other.primary)];
}

function setMandatory(type: RecordType, { mandatory = [] }: Refinement): void {
  for (const name of mandatory) {
    const reference = findNamed(type.columns, name) ? undefined : findReference(type, name);
    if (reference) reference.mandatory = true;
    if (!reference || holdsKey(reference)) {
      for (const column of columnsNamed(type, name)) Object.assign(column, { mandatory: true, required: true });
    }
  }
}

function setDefaults(type: RecordType, { defaults = {} }: Refinement): void {
  for (const [name, text] of Object.entries(defaults)) {
    const column = columnNamed(type, name);
    column.initial = canonicalText(column, text);
  }
}

const GENERATORS: Readonly<Record<string, Partial<Record<Column['kind'], string>>>> = {
  uuid: { uuid: 'gen_random_uuid()', text: 'gen_random_uuid()::text' },
  now: { timestamptz: 'now()', timestamp: "now() at time zone 'UTC'", date: "(now() at time zone 'UTC')::date" },
};

/** Whether a column's name is like `updatedAt` or `last_modified`, which an ORM sets at every change. */
export function isChangeTime(name: string): boolean {
  return /updated|modified|changed/i.test(name);
}

function setGenerated(type: RecordType, { generate = {} }: Refinement): void {
  for (const [name, generator] of Object.entries(generate)) {
    const column = columnNamed(type, name);
    const sql = GENERATORS[generator]?.[column.kind];
    if (!sql) {
      throw new RowgraftError(`${quoted(generator)} cannot fill ${column.name}, which is of type ${column.sqlType}.`);
    }
    // A column of 32 characters takes a UUID without its hyphens.
    const defaultSql = (column.length ?? Infinity) < 36 ? `replace(${sql}, '-', '')` : sql;
    const supplied = generator === 'now' && isChangeTime(column.name) ? 'always' : 'on insert';
    const filled = { defaultSql, supplied, constantDefault: undefined, sequence: undefined, mandatory: false } as const;
    Object.assign(column, filled satisfies Partial<Column>);
  }
}
