// A model as plain data: what the catalogue says of the tables, or what a declared model comes down to. `build.ts`
// compiles these descriptions into the model of `types.ts`.

export type ValueKind =
  | 'text'
  | 'integer'
  | 'bigint'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'date'
  | 'timestamp'
  | 'timestamptz'
  | 'uuid'
  | 'enum'
  | 'json'
  | 'array'
  | 'bytes'
  | 'other';

export interface ColumnSpec {
  readonly name: string;
  readonly kind: ValueKind;
  /** The type as declared, such as `character varying(8)` or a domain. */
  readonly sqlType: string;
  /** The underlying type without a length, so that a cast to it never truncates. */
  readonly castType: string;
  readonly nullable: boolean;
  /** A declared model demands a value, whether or not the table does. */
  readonly required?: boolean;
  /** The expression that fills the column when an insert leaves it out. */
  readonly defaultSql?: string;
  /**
   * Set where `defaultSql` comes from the model and not the table. An insert must then send that expression itself, and
   * with `always` so must an update.
   */
  readonly supplied?: 'on insert' | 'always';
  /** The value of `defaultSql`, if that is the same every time. */
  readonly constantDefault?: string;
  readonly sequence?: { readonly name: string; readonly usable: boolean; readonly ascending: boolean };
  /** The column is `generated always as (...)`, and so is never written. */
  readonly computed?: boolean;
  /** The most characters that a text may have. */
  readonly length?: number;
  /** Digits for a decimal, digits of a second for a timestamp, bits for an integer or a float. */
  readonly precision?: number;
  readonly scale?: number;
  /** The values of an enum. */
  readonly labels?: readonly string[];
  /** The column's type is a domain. */
  readonly domain?: boolean;
  /** The database's encoding lacks some characters. */
  readonly limitedCharacters?: boolean;
  readonly collation?: string;
  /** With `loose`, different texts can be equal, as in citext or an interval. With `none`, the type has no `=`. */
  readonly equality?: 'loose' | 'none';
  /** The type's own `=`, qualified, for extension types whose schema may be off the search path. */
  readonly equalsOperator?: string;
}

export interface KeyPartSpec {
  readonly column: string;
  /** An expression on the column, such as `lower(email)`. */
  readonly expression?: string;
  readonly collation?: string;
}

/** A condition on one record, in SQL. */
export interface ConditionSpec {
  readonly sql: string;
  readonly columns: readonly string[];
}

export interface KeySpec {
  /** The unique index that enforces the key. A key that only the model declares has none. */
  readonly index?: string;
  readonly parts: readonly KeyPartSpec[];
  readonly primary?: boolean;
  readonly nullsEqual?: boolean;
  readonly predicate?: ConditionSpec;
}

export interface ForeignKeySpec {
  readonly constraint?: string;
  readonly columns: readonly string[];
  readonly referencedTable: string;
  readonly referencedColumns: readonly string[];
  /** The foreign key is `on delete cascade`. */
  readonly cascades?: boolean;
  /** The foreign key is `on update set null` or `on update set default`. */
  readonly resetsOnUpdate?: boolean;
  /** The names of the reference and of its inverse, where a model declares them. */
  readonly name?: string;
  readonly inverseName?: string;
  /** In a join table: the name of the collection that the record at this end gets. */
  readonly collection?: string;
  /** The subtypes at the foreign key's two ends, where it does not hold for their whole tables. */
  readonly sourceSubtype?: string;
  readonly referencedSubtype?: string;
  /** Only the model declares the foreign key. No constraint in the database enforces it. */
  readonly declared?: boolean;
  /** For a polymorphic reference, the further columns and values that select it, such as `owner_type = 'User'`. */
  readonly fixed?: Readonly<Record<string, string>>;
  readonly owner?: boolean;
}

/** A type that shares its table with its supertype. */
export interface SubtypeSpec {
  readonly name: string;
  /** Not set for the top of the hierarchy, which comes first in the list of subtypes. */
  readonly supertype?: string;
  readonly abstract: boolean;
  /** The columns that the subtype adds. `mandatory` lists the columns that it makes mandatory. */
  readonly columns: readonly string[];
  readonly mandatory: readonly string[];
  readonly defaults: Readonly<Record<string, string>>;
}

export interface TypeSpec {
  readonly name: string;
  /** The name under which a model declares the table. */
  readonly alias?: string;
  /** The discriminator is the column that holds each record's subtype. */
  readonly hierarchy?: { readonly discriminator: string; readonly subtypes: readonly SubtypeSpec[] };
  /** The table's quoted, qualified name. */
  readonly table: string;
  readonly columns: readonly ColumnSpec[];
  readonly keys: readonly KeySpec[];
  readonly foreignKeys: readonly ForeignKeySpec[];
  readonly checks?: readonly (ConditionSpec & { readonly name: string })[];
  /** The leading columns of every plain index. */
  readonly indexes?: readonly (readonly string[])[];
  readonly isPartition?: boolean;
  /**
   * Moving a record to another partition would delete the records that refer to it. Before PostgreSQL 15, foreign keys
   * take such a move for a deletion.
   */
  readonly cascadesOnMove?: boolean;
  /** A trigger sees each new record before it is stored, and may fill its columns. */
  readonly insertTrigger?: boolean;
  /** A trigger skips each update that would change nothing, and no trigger skips any other update. */
  readonly skipsRedundantUpdates?: boolean;
  /** Row-level policies apply to the user. */
  readonly rowSecurity?: boolean;
  /**
   * Set if the table does things that the writer cannot foresee, so that every change must be sent to it. `constraints`
   * concern only the table's own records, while `triggers` may look at any table.
   */
  readonly sideEffects?: 'constraints' | 'triggers';
  /** A trigger or a rule may send an insert to another table, and the database then reports no record. */
  readonly redirects?: boolean;
  /** The table is one plain table, and the user may read its records' row versions (`ctid` and `xmin`). */
  readonly versioned?: boolean;
  /** A write can give back the whole record, which the journal needs. */
  readonly traceable?: boolean;
  /** The table's size in pages of 8 KB, as of when it was last analysed. */
  readonly pages?: number;
  readonly privileges?: { readonly select: boolean; readonly insert: boolean; readonly update: boolean };
}

/** A reference that has no foreign key. */
export interface DeclaredReference {
  /** The referenced type, or `Type.column` if the reference is not to the primary key. */
  readonly to: string;
  /** The column that holds the reference. By default it is `NAME_id` or `NAMEId`. */
  readonly column?: string;
  /** Makes the reference polymorphic: setting it also sets these values, and it matches only records that have them. */
  readonly with?: Readonly<Record<string, string>>;
  /** The reference leads to the record's owner. */
  readonly owner?: boolean;
}

/** What the catalogue cannot say about one type. */
export interface Refinement {
  /** The table that this name stands for, which may be in another schema: `billing.invoice`. */
  readonly table?: string;
  /** References that have no foreign key, by name. Each is the referenced type, or a full description. */
  readonly references?: Readonly<Record<string, string | DeclaredReference>>;
  /** The secondary key. */
  readonly key?: readonly string[];
  /** Values for new records, as they would be typed in a file. */
  readonly defaults?: Readonly<Record<string, string>>;
  readonly mandatory?: readonly string[];
  /** The references of which exactly one leads to the record's owner. */
  readonly owners?: readonly string[];
  /** The references that lead to records which this record owns. */
  readonly dependents?: readonly string[];
  /** For each reference, the name of the property that leads back. */
  readonly inverse?: Readonly<Record<string, string>>;
  /** Columns that an ORM would fill, and that the database does not. */
  readonly generate?: Readonly<Record<string, 'uuid' | 'now'>>;
}

export type Refinements = Readonly<Record<string, Refinement>>;
