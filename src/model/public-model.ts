// The library's public face of a model: `defineModel`, and the `Model` class that makes and describes records. The
// compiled model of `types.ts` stays hidden inside.

import { RowgraftError } from '../errors.js';
import { buildModel } from './build.js';
import type { ConcreteName, Declarations, DeclaredRecord, Hooks, PropertiesOf } from './declared/declaration.js';
import { type DeclaredModel, describeTables } from './declared/describe-tables.js';
import { typeNamed, withPlace } from './names.js';
import { naturalKeysOf } from './records/keys.js';
import { makeRecord } from './records/record.js';
import { isRecord, typeOf } from './records/state.js';
import * as internal from './types.js';

export interface PropertyInfo {
  readonly name: string;
  /** The kind of value, or for a reference the type that it leads to. */
  readonly type: string;
  readonly mandatory: boolean;
}

export interface ReferenceInfo extends PropertyInfo {
  readonly many: boolean;
  readonly inverse: string;
  /** What the reference leads to: the record's owner, its dependents, or independent records. */
  readonly role: 'owner' | 'dependent' | 'independent';
}

/** What a model says of one type. */
export interface TypeInfo {
  readonly name: string;
  readonly table: string;
  readonly supertype?: string;
  readonly abstract: boolean;
  readonly values: readonly PropertyInfo[];
  readonly references: readonly ReferenceInfo[];
  /** The columns of the primary key. */
  readonly primaryKey: readonly string[];
  /** The columns of the secondary key, then of each alternate key. */
  readonly keys: readonly (readonly string[])[];
}

/** Types of records: declared with `defineModel`, or read from a database. */
export class Model<D = Declarations> {
  /** @internal */
  readonly inner: internal.CompiledModel;
  /** @internal */
  readonly declared?: DeclaredModel;

  /** @internal */
  constructor(inner: internal.CompiledModel, declared?: DeclaredModel) {
    this.inner = inner;
    this.declared = declared;
  }

  get typeNames(): string[] {
    return [...new Set([...this.inner.types, ...this.inner.subtypes].map(internal.declaredName))];
  }

  /** A new record, in memory only. */
  make<N extends ConcreteName<D>>(type: N, properties?: PropertiesOf<D, N>): DeclaredRecord<D, N> {
    return makeRecord(typeNamed(this.inner, type), properties as object | undefined) as DeclaredRecord<D, N>;
  }

  /** Whether a value is a record of the type, or of one of its subtypes. */
  is<N extends keyof D & string>(value: unknown, type: N): value is DeclaredRecord<D, N> {
    return isRecord(value) && internal.isA(typeOf(value), typeNamed(this.inner, type));
  }

  describe(type: keyof D & string): TypeInfo {
    return infoOf(typeNamed(this.inner, type));
  }
}

/** The type of a model's records: `RecordOf<typeof model, 'Parent'>`. */
export type RecordOf<M, N extends string> = M extends Model<infer D> ? DeclaredRecord<D, N & keyof D> : never;

export function defineModel<const D extends Declarations>(declarations: D, hooks: NoInfer<Hooks<D>> = {}): Model<D> {
  const declared = describeTables(declarations);
  const inner = buildModel(declared.specs, declared.refinements);
  for (const [name, typeHooks] of Object.entries(hooks)) {
    const type = withPlace('hooks', () => typeNamed(inner, name));
    type.hooks = typeHooks as internal.ModelHooks;
  }
  return new Model(inner, declared);
}

/**
 * Checks that a module's export is a declared model. `instanceof` will not do, since the user's module may have loaded
 * another copy of this package.
 */
export function asDeclaredModel(value: unknown, source: string): Model & { readonly declared: DeclaredModel } {
  if (typeof value === 'object' && value !== null && (value as Model).declared?.specs) {
    return value as Model & { declared: DeclaredModel };
  }
  throw new RowgraftError(`${source} must have the result of defineModel as its default export`);
}

export function typeNameOf(record: object): string {
  return internal.declaredName(typeOf(record));
}

/** What the model says of a record's type. */
export function describeRecord(record: object): TypeInfo {
  return infoOf(typeOf(record));
}

function roleOf(reference: internal.Reference): ReferenceInfo['role'] {
  if (reference.owner) return 'owner';
  return internal.leadsToDependents(reference) ? 'dependent' : 'independent';
}

function infoOf(type: internal.RecordType): TypeInfo {
  const names = (key?: internal.Key): string[] => key?.columns.map(({ name }) => name) ?? [];
  const isMandatory = (column: internal.Column): boolean =>
    column.mandatory || (type.subtype?.mandatory.includes(column) ?? false);
  return {
    name: internal.declaredName(type),
    table: type.spec.name,
    supertype: type.subtype?.supertype?.name,
    abstract: type.subtype?.abstract ?? false,
    values: type.columns.map((column) => ({ name: column.name, type: column.kind, mandatory: isMandatory(column) })),
    references: type.references.map((reference) => ({
      name: reference.property,
      type: internal.declaredName(reference.accepts),
      mandatory: reference.mandatory || (reference.foreignKey?.columns.every(isMandatory) ?? false),
      many: reference.many,
      inverse: reference.inverse.property,
      role: roleOf(reference),
    })),
    primaryKey: names(internal.primaryKeyOf(type)),
    keys: naturalKeysOf(type).map(names),
  };
}
