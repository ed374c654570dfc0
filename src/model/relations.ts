// Derives a model's references from its foreign keys: a reference for each key, its inverse, the owner of each
// dependent, and many-to-many collections through join tables.

import { addTo } from '../maps.js';
import { columnNamed, looseName, typeNamed } from './names.js';
import type { ForeignKeySpec } from './spec.js';
import {
  type Column,
  columnsSetBy,
  type CompiledModel,
  fillsItself,
  holdsKey,
  type KeyedReference,
  type RecordType,
  type Reference,
  scopeText,
  storedType,
} from './types.js';

type Direction = Pick<Reference, 'source' | 'accepts' | 'many' | 'foreignKey' | 'join'>;

/** `generated` holds the columns that the model's `generate` will fill, which a join table may have. */
export function addRelations(model: CompiledModel, generated: readonly Column[]): void {
  // There are three passes, so that a name goes first to a foreign key, then to an inverse, and last to a collection.
  const forward = model.types.map((type) => addForeignKeys(model, type));
  const hasInverseName = (reference: KeyedReference): number => Number(specOf(reference).inverseName !== undefined);
  for (const reference of forward.flat().sort((a, b) => hasInverseName(b) - hasInverseName(a))) addInverse(reference);
  for (const type of model.types) addManyToMany(type, generated);
}

/** A type's foreign keys are the first of its references, in the same order. */
function specOf({ from, index }: KeyedReference): ForeignKeySpec {
  return from.spec.foreignKeys[index]!;
}

/**
 * Adds a reference for each foreign key, and marks the owners. Unless the model declares owners, a type's owner is its
 * one required foreign key that cascades on delete, if there is exactly one.
 */
function addForeignKeys(model: CompiledModel, type: RecordType): KeyedReference[] {
  const added = type.spec.foreignKeys.map((spec) => ({ spec, reference: addForeignKey(model, type, spec) }));
  const cascading = added.filter(
    ({ spec, reference }) => spec.cascades && isRequired(reference) && reference.to !== type,
  );
  // Where every table cascades from the tenant, that says nothing of who owns what within the tenant.
  const possibleOwners = cascading.filter(({ reference }) =>
    reference.foreignKey.columns.some((column) => scopeText(type, column) === undefined),
  );
  const inferred = possibleOwners.length === 1 ? possibleOwners : [];
  const declared = added.filter(({ spec }) => spec.owner);
  const owners = declared.length > 0 ? declared : inferred;
  for (const { reference } of owners) reference.owner = true;
  return added.map(({ reference }) => reference);
}

function isRequired(reference: KeyedReference): boolean {
  return reference.foreignKey.columns.every((column) => !column.nullable);
}

function addForeignKey(model: CompiledModel, from: RecordType, spec: ForeignKeySpec): KeyedReference {
  const to = model.types.find(({ name }) => name === spec.referencedTable)!;
  const source = spec.sourceSubtype ? typeNamed(model, spec.sourceSubtype) : from;
  const accepts = spec.referencedSubtype ? typeNamed(model, spec.referencedSubtype) : to;
  const foreignKey = {
    constraint: spec.constraint,
    columns: spec.columns.map((name) => columnNamed(from, name)),
    referencedColumns: spec.referencedColumns.map((name) => columnNamed(to, name)),
    fixed: Object.entries(spec.fixed ?? {}).map(([name, text]) => ({ column: columnNamed(from, name), text })),
    declared: spec.declared,
  };
  const stems = spec.columns.map((name) => name.replace(/(?<=.)(_id|_ID|Id|(?<=[a-z])ID)$/, ''));
  const onlyStem = stems.length === 1 ? stems[0] : undefined;
  const names = [spec.name ?? onlyStem ?? to.name, `${to.name}_by_${stems.join('_')}`];
  const reference = addReference({ source, accepts, many: false, foreignKey }, names) as KeyedReference;
  reference.mandatory = isRequired(reference) && foreignKey.columns.some((column) => column.mandatory);
  return reference;
}

function addInverse(reference: KeyedReference): void {
  const { from, to, source, accepts } = reference;
  const qualified = `${from.name}_by_${reference.name}`;
  const refersTwice = from.references.some((other) => holdsKey(other) && other !== reference && other.to === to);
  const many = !isUnique(from, [...columnsSetBy(reference), ...from.scope.map(({ column }) => column)]);
  const usual = specOf(reference).inverseName ?? (refersTwice ? qualified : from.name);
  makeInverses(reference, addReference({ source: accepts, accepts: source, many }, [usual, qualified]));
}

function isUnique(type: RecordType, columns: readonly Column[]): boolean {
  return type.keys.some((key) => !key.predicate && key.columns.every((column) => columns.includes(column)));
}

/**
 * Adds a pair of many-to-many collections if the type is a join table: it has references to exactly two sides, and no
 * other column that needs a value.
 */
function addManyToMany(type: RecordType, generated: readonly Column[]): void {
  const inScope = (column: Column): boolean => scopeText(type, column) !== undefined;
  // The forms of a polymorphic reference share their id column, and count as one side.
  const sides = new Map<unknown, KeyedReference[]>();
  for (const reference of type.references.filter(holdsKey)) {
    const { columns, fixed } = reference.foreignKey;
    if (!columns.every(inScope)) addTo(sides, fixed.length > 0 ? columns.at(-1) : reference, reference);
  }
  const [lefts, rights, ...more] = sides.values();
  if (!lefts || !rights || more.length > 0) return;
  if ([...lefts, ...rights].some((side) => side.to === type || !side.inverse.many)) return;
  const filled = [...[...lefts, ...rights].flatMap(columnsSetBy), ...generated];
  if (!type.columns.every((column) => filled.includes(column) || fillsItself(column) || inScope(column))) return;

  const collection = (near: KeyedReference, far: KeyedReference): Reference => {
    const name = specOf(near).collection ?? (near.to === far.to ? far.name : far.to.name);
    const direction = { source: near.accepts, accepts: far.accepts, many: true, join: { type, near, far } };
    return addReference(direction, [name, `${name}_by_${type.name}`]);
  };
  for (const left of lefts) for (const right of rights) makeInverses(collection(left, right), collection(right, left));
}

export function makeInverses(reference: Reference, inverse: Reference): void {
  reference.inverse = inverse;
  inverse.inverse = reference;
}

export function nameReference(reference: Reference, name: string): void {
  reference.name = name;
  reference.property = reference.from.columns.some((column) => column.name === name) ? `${name}_ref` : name;
}

/** Adds a reference under the first of `names` that the type's other references leave free. */
function addReference(direction: Direction, names: readonly string[]): Reference {
  const from = storedType(direction.source);
  const to = storedType(direction.accepts);
  const { references } = from;
  const isFree = (name: string): boolean => !references.some((other) => looseName(other.name) === looseName(name));
  const reference = { ...direction, from, to, index: references.length, owner: false, mandatory: false } as Reference;
  nameReference(reference, names.find(isFree) ?? `${names.at(-1)}_${references.length}`);
  references.push(reference);
  return reference;
}
