// The types of what a program gives to `defineModel`, and the type-level functions that derive the TypeScript types of
// its records from those declarations. In them, `D` is the declarations and `N` is the name of a type.

import type { Collection } from '../records/collection.js';

/** What a record holds for each type of value. Decimals, dates, times and JSON are text, so that no digit is lost. */
export interface ValueTypes {
  text: string;
  integer: number;
  bigint: bigint;
  decimal: string;
  float: number;
  boolean: boolean;
  date: string;
  timestamp: string;
  timestamptz: string;
  uuid: string;
  json: string;
  bytes: Uint8Array;
}

export interface PropertyDeclaration {
  readonly type: keyof ValueTypes;
  readonly mandatory?: boolean;
  /** The value for new records. */
  readonly default?: string | number | bigint | boolean;
  /** The database numbers an integer or a bigint, draws a uuid, or stamps the time. */
  readonly generated?: boolean;
  /** The most characters that a text may have. */
  readonly length?: number;
  /** The digits of a decimal, in all and after the point. */
  readonly precision?: number;
  readonly scale?: number;
}

/** A relation, declared once: on the type whose table holds the foreign key, or on either for many-to-many. */
export interface ReferenceDeclaration {
  readonly to: string;
  /**
   * The property that leads back. It is a collection unless the reference is `unique`, `dependent`, or its own inverse.
   */
  readonly inverse?: string;
  readonly mandatory?: boolean;
  /** The relation is one to one. */
  readonly unique?: boolean;
  /** The reference leads to this record's owner. If a type has several owner references, exactly one is set. */
  readonly owner?: boolean;
  /** This record owns the record that the reference leads to. */
  readonly dependent?: boolean;
  /** The relation is many to many, through a join table. */
  readonly many?: boolean;
  /** The foreign key's column. By default it is `NAME_id`. */
  readonly column?: string;
  // The name of the join table, for a reference that is `many`.
  readonly table?: string;
}

export interface TypeDeclaration {
  /** By default, the type's name in snake case. A subtype shares its supertype's. */
  readonly table?: string;
  readonly extends?: string;
  readonly abstract?: boolean;
  /** The column that holds each record's type, by default `type`. It is set on the top type of a hierarchy. */
  readonly discriminator?: string;
  readonly properties?: Readonly<Record<string, keyof ValueTypes | PropertyDeclaration>>;
  readonly references?: Readonly<Record<string, ReferenceDeclaration>>;
  /** By default, a generated integer `id`. Keys name properties and references. */
  readonly primaryKey?: readonly string[];
  /** The secondary key. */
  readonly key?: readonly string[];
  readonly alternateKeys?: readonly (readonly string[])[];
}

export type Declarations = Readonly<Record<string, TypeDeclaration>>;

/** A record of a model that the compiler does not know, such as one read from the catalogue. */
// oxlint-disable-next-line typescript/no-explicit-any
export type AnyRecord = { [property: string]: any };

/** A type and six levels of its supertypes. */
type Ancestry<D, N extends keyof D> = Up<D, Up<D, Up<D, Up<D, Up<D, Up<D, N>>>>>>;
// A type and its direct supertype.
type Up<D, N extends keyof D> = N | (Extract<D[N], { extends: unknown }>['extends'] & keyof D);
/** A type and its subtypes. */
type Family<D, N> = { [K in keyof D]: N extends Ancestry<D, K> ? K : never }[keyof D];

/** Every entry of one section of some types, as a union. */
type Entries<D, N extends keyof D, Section extends string> = N extends unknown
  ? D[N] extends { [S in Section]: infer All }
    ? { [K in keyof All]: { type: N; name: K; declared: All[K] } }[keyof All]
    : never
  : never;

type ValueFor<P> = ValueTypes[(P extends { type: infer T } ? T : P) & keyof ValueTypes];

type Values<D, N extends keyof D> = {
  -readonly [E in Entries<D, Ancestry<D, N>, 'properties'> as E['name']]?: ValueFor<E['declared']> | null;
};

// The generated `id` of a type that declares neither an `id` nor a primary key.
type AutomaticId<D, N extends keyof D> = 'id' extends keyof Values<D, N>
  ? unknown
  : Extract<D[Ancestry<D, N>], { primaryKey: unknown }> extends never
    ? { id?: number | null }
    : unknown;

/**
 * Each reference that a type has, whether the type declares it (`Forward`) or it is the inverse of another type's
 * (`Backward`). A link gives the reference's name, its other end, and whether it is a collection.
 */
type Links<D, N extends keyof D> =
  Forward<Entries<D, Ancestry<D, N>, 'references'>> | Backward<Entries<D, keyof D, 'references'>, Ancestry<D, N>>;

type Forward<E> = E extends { name: infer Name extends string; declared: { to: infer To } }
  ? { name: Name; to: To; many: E['declared'] extends { many: true } ? true : false }
  : never;

type Backward<E, Own> = E extends {
  type: infer From;
  name: infer Name;
  declared: { to: Own; inverse: infer Inverse extends string };
}
  ? [From, Name] extends [E['declared']['to'], Inverse]
    ? never
    : { name: Inverse; to: From; many: E['declared'] extends { unique: true } | { dependent: true } ? false : true }
  : never;

// A record of the type `To` or of any of its subtypes.
type Member<D, To> = { [K in Family<D, To> & keyof D]: DeclaredRecord<D, K> }[Family<D, To> & keyof D];

type Singles<D, N extends keyof D> = {
  [L in Extract<Links<D, N>, { many: false }> as L['name']]?: Member<D, L['to']> | null;
};

type Collections<D, N extends keyof D> = {
  readonly [L in Extract<Links<D, N>, { many: true }> as L['name']]: Collection<Member<D, L['to']>>;
};

/** A record of the type `N` of the declarations `D`. `undefined` is "not set", and `null` is NULL. */
export type DeclaredRecord<D, N extends keyof D> = string extends keyof D
  ? AnyRecord
  : Values<D, N> &
      AutomaticId<D, N> &
      Singles<D, N> &
      Collections<D, N> & { readonly [Symbol.toStringTag]: Family<D, N> };

/** What a new record can be given. A collection takes any list of members. */
export type PropertiesOf<D, N extends keyof D> = string extends keyof D
  ? AnyRecord
  : Values<D, N> &
      AutomaticId<D, N> &
      Singles<D, N> & { [L in Extract<Links<D, N>, { many: true }> as L['name']]?: Iterable<Member<D, L['to']>> };

// The names of the types that are not abstract.
export type ConcreteName<D> = { [K in keyof D]: D[K] extends { abstract: true } ? never : K }[keyof D] & string;

/** A model's hooks, by type. A hook may be async where a store or a run calls it. */
export type Hooks<D> = {
  readonly [N in keyof D]?: {
    /** Runs on a new record, after the declared defaults. */
    defaults?(self: DeclaredRecord<D, N>): unknown;
    /** Throws to refuse the record. */
    validate?(self: DeclaredRecord<D, N>): unknown;
  };
};
