import type { ColumnSpec, TypeSpec } from './spec.js';

export interface Column extends ColumnSpec {
  /** Its place among the type's columns. */
  readonly index: number;
  mandatory: boolean;
  /** The model's default for new records, in canonical text. */
  initial?: string;
}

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
  readonly index?: string;
  readonly parts: readonly KeyPart[];
  readonly columns: readonly Column[];
  readonly primary: boolean;
  readonly nullsEqual: boolean;
  readonly predicate?: Condition;
}

export interface ForeignKey {
  readonly constraint?: string;
  readonly columns: readonly Column[];
  readonly targets: readonly Column[];
}

/** One direction of a relation between two types. Every reference has an inverse. */
export interface Reference {
  /** Its name in paths. */
  name: string;
  /** Its name on a record: `NAME_ref` where a column has the name. */
  property: string;
  /** Its place among the type's references. */
  index: number;
  readonly from: RecordType;
  readonly to: RecordType;
  readonly many: boolean;
  inverse: Reference;
  /** Present on the side whose table holds the foreign key. */
  readonly foreignKey?: ForeignKey;
  /** For a many-to-many collection: the join type, and its references to this side and to the other. */
  readonly join?: { readonly type: RecordType; readonly near: KeyedReference; readonly far: KeyedReference };
  /** It leads to the record's owner. */
  owner: boolean;
  mandatory: boolean;
}

export type KeyedReference = Reference & { readonly foreignKey: ForeignKey };

export interface RecordType {
  readonly name: string;
  readonly spec: TypeSpec;
  readonly columns: readonly Column[];
  /** The primary key if there is one, then the secondary key, then the alternates. */
  keys: Key[];
  readonly checks: readonly Check[];
  references: Reference[];
}

export interface Model {
  readonly types: readonly RecordType[];
}

export function holdsKey(reference: Reference): reference is KeyedReference {
  return reference.foreignKey !== undefined;
}

export function leadsToDependents(reference: Reference): boolean {
  return reference.inverse.owner;
}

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
