// The compiled model: types, columns, keys and references that point at each other, and the simple questions about
// them. `build.ts` makes a model from the plain descriptions in `spec.ts`.

import type { ColumnSpec, TypeSpec } from './spec.js';

export interface Column extends ColumnSpec {
  /** The column's position among the type's columns, or -1 for a virtual column. */
  readonly index: number;
  /** A new record must be given a value, since the column may not be NULL and nothing else fills it. */
  mandatory: boolean;
  /** The model's default for new records, in canonical text. */
  initial?: string;
  /** Set on a virtual column that stands for a key within a json column. */
  readonly within?: { readonly column: Column; readonly keys: readonly string[] };
}

/** A condition on one record in SQL, with the columns that it reads. */
export interface Condition {
  readonly sql: string;
  readonly columns: readonly Column[];
}

export interface Check extends Condition {
  readonly name: string;
}

export interface KeyPart {
  readonly column: Column;
  readonly expression?: string;
  readonly collation?: string;
}

export interface Key {
  /** The unique index that enforces the key. A key that only the model declares has none. */
  readonly index?: string;
  readonly parts: readonly KeyPart[];
  readonly columns: readonly Column[];
  readonly primary: boolean;
  /** The index is `nulls not distinct`. */
  readonly nullsEqual: boolean;
  /** The `where` clause of a partial index. */
  readonly predicate?: Condition;
}

export interface ForeignKey {
  readonly constraint?: string;
  readonly columns: readonly Column[];
  readonly referencedColumns: readonly Column[];
  /** For a polymorphic reference, the further columns and values that select it, such as `owner_type = 'User'`. */
  readonly fixed: readonly FixedValue[];
  /** Only the model declares the foreign key. No constraint in the database enforces it. */
  readonly declared?: boolean;
}

/** A column, and the one value that it has, in canonical text. */
export interface FixedValue {
  readonly column: Column;
  readonly text: string;
}

/** One direction of a relation between two types. Every reference has an inverse. */
export interface Reference {
  /** The reference's name in a mapping's paths. */
  name: string;
  /** The reference's name on a record. It is `NAME_ref` where a column has the same name. */
  property: string;
  /** The reference's position among the type's references. */
  index: number;
  readonly from: RecordType;
  readonly to: RecordType;
  /** `source` and `accepts` narrow `from` and `to` to the subtypes that the reference joins, if there are any. */
  source: RecordType;
  accepts: RecordType;
  readonly many: boolean;
  inverse: Reference;
  /** Present on the side whose table holds the foreign key. */
  readonly foreignKey?: ForeignKey;
  /** For a many-to-many collection: the join table's type, and its references to this side and to the other side. */
  readonly join?: { readonly type: RecordType; readonly near: KeyedReference; readonly far: KeyedReference };
  /** The reference leads to the record's owner. */
  owner: boolean;
  mandatory: boolean;
}

/** A reference from the side whose table holds the foreign key. */
export type KeyedReference = Reference & { readonly foreignKey: ForeignKey };

/** A table, or one subtype of the records in a table. */
export interface RecordType {
  readonly name: string;
  readonly spec: TypeSpec;
  readonly columns: readonly Column[];
  /** The primary key if there is one, then the secondary key, then the alternates. */
  keys: Key[];
  readonly checks: readonly Check[];
  references: Reference[];
  /** A run sees only the records that have these values, and gives the values to new records. */
  readonly scope: FixedValue[];
  /** The migration lists the table under `shared`: its records belong to no tenant, and no scope limits them. */
  isShared?: boolean;
  /** Set on a table that has no scope of its own, but whose mandatory references lead to a scoped table. */
  scopeChain?: ScopeChain;
  /** Set on a type of a hierarchy, which has some of the columns and references of its table's own type. */
  readonly subtype?: Subtype;
  hooks?: ModelHooks;
}

/** The way from a table to the scope, such as from `task.project_id` to `project.account_id`. */
export interface ScopeChain {
  /** The first steps. A record is in scope if the chain that begins with any one of them ends in scope. */
  readonly references: readonly KeyedReference[];
  /** The run sees only the table's records in scope. If false, the table serves only as a step of longer chains. */
  limitsRun: boolean;
}

export interface Subtype {
  /** The type of the whole table. */
  readonly stored: RecordType;
  readonly supertype?: RecordType;
  readonly abstract: boolean;
  /** The column that holds the name of each record's subtype. */
  readonly discriminator: Column;
  readonly mandatory: readonly Column[];
  /** The subtype's defaults for new records, in canonical text. */
  readonly defaults: ReadonlyMap<Column, string>;
}

export interface ModelHooks {
  defaults?(self: object): unknown;
  validate?(self: object): unknown;
}

export interface CompiledModel {
  /** One type for each table. */
  readonly types: readonly RecordType[];
  readonly subtypes: RecordType[];
}

/** The type of the whole table that holds a type's records. */
export function storedType(type: RecordType): RecordType {
  return type.subtype?.stored ?? type;
}

/** Whether a type is `other` or one of its subtypes. */
export function isA(type: RecordType, other: RecordType): boolean {
  return type === other || (type.subtype !== undefined && isA(type.subtype.supertype ?? type.subtype.stored, other));
}

/** A type's supertypes, the most general first, followed by the type itself. */
export function ancestryOf(type: RecordType): RecordType[] {
  return type.subtype?.supertype ? [...ancestryOf(type.subtype.supertype), type] : [type];
}

/** The name by which a program knows the type. */
export function declaredName(type: RecordType): string {
  return type.subtype ? type.name : (type.spec.alias ?? type.name);
}

/** The model's default for a new record, in canonical text. */
export function initialText(type: RecordType, column: Column): string | undefined {
  return type.subtype?.defaults.get(column) ?? column.initial;
}

export function isReference(property: Column | Reference): property is Reference {
  return 'inverse' in property;
}

/** Whether the foreign key is in the table of the record that has this reference. */
export function holdsKey(reference: Reference): reference is KeyedReference {
  return reference.foreignKey !== undefined;
}

export function leadsToDependents(reference: Reference): boolean {
  return reference.inverse.owner;
}

/** The references that can lead to the owner of a record of this type. */
export function ownersOf(type: RecordType): Reference[] {
  return type.references.filter((reference) => reference.owner);
}

export function primaryKeyOf(type: RecordType): Key | undefined {
  return type.keys.find((key) => key.primary);
}

/** Whether the database gives the column a value when an insert has none. */
export function fillsItself(column: ColumnSpec): boolean {
  return column.defaultSql !== undefined || column.sequence !== undefined || column.computed === true;
}

/** The column of the referenced table that one of a foreign key's columns refers to. */
export function referencedColumnOf({ columns, referencedColumns }: ForeignKey, column: Column): Column {
  return referencedColumns[columns.indexOf(column)]!;
}

/** The columns that setting a reference fills. */
export function columnsSetBy({ foreignKey: { columns, fixed } }: KeyedReference): readonly Column[] {
  return fixed.length === 0 ? columns : [...columns, ...fixed.map(({ column }) => column)];
}

/** Whether a record with these values has the reference set. */
export function isSetIn({ columns, fixed }: ForeignKey, read: (column: Column) => unknown): boolean {
  return columns.every((column) => read(column) != null) && fixed.every(({ column, text }) => read(column) === text);
}

/** The value to which the scope holds a column, if it does. */
export function scopeText({ scope }: RecordType, column: Column): string | undefined {
  return scope.find((value) => value.column === column)?.text;
}

/** The name of the leading column of each index. Scope columns are passed over, since every search gives them. */
export function indexedColumns({ spec, scope }: RecordType): string[] {
  return (spec.indexes ?? []).flatMap(
    (names) => names.find((name) => !scope.some(({ column }) => column.name === name)) ?? [],
  );
}
