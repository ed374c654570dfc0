import { columnNamed, looseName, typeNamed } from './names.js';
import type { ForeignKeySpec } from './spec.js';
import {
  type Column,
  fillsItself,
  holdsKey,
  type KeyedReference,
  type Model,
  type RecordType,
  type Reference,
} from './types.js';

type Direction = Pick<Reference, 'from' | 'to' | 'many' | 'foreignKey' | 'join'>;

/** Derives references, their inverses, owners and many-to-many collections from the foreign keys. */
export function addRelations(model: Model): void {
  // Three passes, so that a name goes to a foreign key before an inverse, and to an inverse before a collection.
  const forward = model.types.map((type) => addForeignKeys(model, type));
  for (const references of forward) for (const reference of references) addInverse(reference, references);
  for (const type of model.types) addManyToMany(type);
}

function addForeignKeys(model: Model, type: RecordType): KeyedReference[] {
  const added = type.spec.foreignKeys.map((spec) => ({ spec, reference: addForeignKey(model, type, spec) }));
  const owners = added.filter(({ spec, reference }) => spec.cascades && isRequired(reference) && reference.to !== type);
  if (owners.length === 1) owners[0]!.reference.owner = true;
  return added.map(({ reference }) => reference);
}

function isRequired(reference: KeyedReference): boolean {
  return reference.foreignKey.columns.every((column) => !column.nullable);
}

function addForeignKey(model: Model, from: RecordType, spec: ForeignKeySpec): KeyedReference {
  const to = typeNamed(model, spec.target);
  const foreignKey = {
    constraint: spec.constraint,
    columns: spec.columns.map((name) => columnNamed(from, name)),
    targets: spec.targetColumns.map((name) => columnNamed(to, name)),
  };
  const stems = spec.columns.map((name) => name.replace(/(?<=.)(_id|_ID|Id|(?<=[a-z])ID)$/, ''));
  const names = [spec.name ?? (stems.length === 1 ? stems[0]! : to.name), `${to.name}_by_${stems.join('_')}`];
  const reference = addReference({ from, to, many: false, foreignKey }, names) as KeyedReference;
  reference.mandatory = isRequired(reference) && foreignKey.columns.some((column) => column.mandatory);
  return reference;
}

function addInverse(reference: KeyedReference, siblings: readonly Reference[]): void {
  const { from, to } = reference;
  const qualified = `${from.name}_by_${reference.name}`;
  const refersTwice = siblings.some((other) => other !== reference && other.to === to);
  const many = !isUnique(from, reference.foreignKey.columns);
  pair(reference, addReference({ from: to, to: from, many }, refersTwice ? [qualified] : [from.name, qualified]));
}

function isUnique(type: RecordType, columns: readonly Column[]): boolean {
  return type.keys.some((key) => !key.predicate && key.columns.every((column) => columns.includes(column)));
}

function addManyToMany(type: RecordType): void {
  const [left, right, ...more] = type.references.filter(holdsKey);
  if (!left || !right || more.length > 0) return;
  if ([left, right].some((side) => side.to === type || !side.inverse.many)) return;
  const joining = [...left.foreignKey.columns, ...right.foreignKey.columns];
  if (!type.columns.every((column) => joining.includes(column) || fillsItself(column))) return;

  const collection = (near: KeyedReference, far: KeyedReference): Reference => {
    const name = near.to === far.to ? far.name : far.to.name;
    const direction = { from: near.to, to: far.to, many: true, join: { type, near, far } };
    return addReference(direction, [name, `${name}_by_${type.name}`]);
  };
  pair(collection(left, right), collection(right, left));
}

export function pair(reference: Reference, inverse: Reference): void {
  reference.inverse = inverse;
  inverse.inverse = reference;
}

export function rename(reference: Reference, name: string): void {
  reference.name = name;
  reference.property = reference.from.columns.some((column) => column.name === name) ? `${name}_ref` : name;
}

/** Adds a reference under the first of `names` that the type's other references leave free. */
function addReference(direction: Direction, names: readonly string[]): Reference {
  const { references } = direction.from;
  const isFree = (name: string): boolean => !references.some((other) => looseName(other.name) === looseName(name));
  const reference = { ...direction, index: references.length, owner: false, mandatory: false } as Reference;
  rename(reference, names.find(isFree) ?? `${names.at(-1)}_${references.length}`);
  references.push(reference);
  return reference;
}
