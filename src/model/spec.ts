/** A model as plain data: what the catalogue says, or what a declaration comes down to. */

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
  /** The underlying type with no length: a cast to it never truncates. */
  readonly castType: string;
  readonly nullable: boolean;
  /** A declared model demands a value, whether or not the table does. */
  readonly required?: boolean;
  /** The expression that fills the column when an insert leaves it out. */
  readonly defaultSql?: string;
  /** `defaultSql` is not the table's own, so an insert must spell it out. With `always`, so must an update. */
  readonly supplied?: 'on insert' | 'always';
  /** What `defaultSql` gives, where it is the same every time. */
  readonly constantDefault?: string;
  readonly sequence?: { readonly name: string; readonly usable: boolean; readonly ascending: boolean };
  /** `generated always as (...)`: never written. */
  readonly computed?: boolean;
  /** Characters, for text. */
  readonly length?: number;
  /** Digits for a decimal, digits of a second for a timestamp, bits for an integer or a float. */
  readonly precision?: number;
  readonly scale?: number;
  readonly labels?: readonly string[];
  readonly domain?: boolean;
  /** The database's encoding lacks some characters. */
  readonly limitedCharacters?: boolean;
  readonly collation?: string;
  /** `loose`: different texts can be equal (citext, intervals). `none`: the type has no `=`. */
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
  readonly cascades?: boolean;
  /** `on update set null`, or `set default`. */
  readonly resetsOnUpdate?: boolean;
  /** The names of the reference and of its inverse, where a model declares them. */
  readonly name?: string;
  readonly inverseName?: string;
  /** In a join table: the name of the collection that the record at this end gets. */
  readonly collection?: string;
  /** The subtypes at its two ends, where it does not hold for their whole tables. */
  readonly sourceSubtype?: string;
  readonly referencedSubtype?: string;
  /** Only the model says so: no constraint holds the database to it. */
  readonly declared?: boolean;
  /** For a polymorphic reference: other columns, and the values that they hold where it is this one. */
  readonly fixed?: Readonly<Record<string, string>>;
  readonly owner?: boolean;
}

/** A type that shares its table with its supertype. */
export interface SubtypeSpec {
  readonly name: string;
  /** Absent for the top of the hierarchy, which comes first. */
  readonly supertype?: string;
  readonly abstract: boolean;
  /** The columns that it adds, and those that it makes mandatory. */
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
  /** A trigger sees each new record before it is stored, and may fill its columns. */
  readonly insertTrigger?: boolean;
  /** A trigger skips an update that would change nothing, and none skips any other. */
  readonly skipsRedundantUpdates?: boolean;
  /** Row-level policies apply to the user. */
  readonly rowSecurity?: boolean;
  /**
   * What the table does that cannot be foreseen, so that it must be shown every change: `constraints` concern its
   * own records, and `triggers` may look at any table.
   */
  readonly sideEffects?: 'constraints' | 'triggers';
  /** A trigger or a rule may send an insert to another table, and the database then reports no record. */
  readonly redirects?: boolean;
  /** It is one plain table, whose records' places on disk the user may read. */
  readonly versioned?: boolean;
  /** A write can give back the whole record, which the journal needs. */
  readonly traceable?: boolean;
  /** Its size in pages of 8 KB, when it was last analysed. */
  readonly pages?: number;
  readonly privileges?: { readonly select: boolean; readonly insert: boolean; readonly update: boolean };
}

/** A reference that has no foreign key. */
export interface DeclaredReference {
  /** A type, or `Type.column` where it does not hold the primary key. */
  readonly to: string;
  /** By default, `NAME_id` or `NAMEId`. */
  readonly column?: string;
  /** Makes it polymorphic: it is set with these values, and matches only them. */
  readonly with?: Readonly<Record<string, string>>;
  /** It leads to the record's owner. */
  readonly owner?: boolean;
}

/** What the catalogue cannot say about one type. */
export interface Refinement {
  /** The table that this name stands for, which may be in another schema: `billing.invoice`. */
  readonly table?: string;
  /** By name: references that have no foreign key, each a type or described in full. */
  readonly references?: Readonly<Record<string, string | DeclaredReference>>;
  /** The secondary key. */
  readonly key?: readonly string[];
  /** Values for new records, as they would be typed in a file. */
  readonly defaults?: Readonly<Record<string, string>>;
  readonly mandatory?: readonly string[];
  /** The references of which exactly one leads to the record's owner. */
  readonly owners?: readonly string[];
  /** References that lead to records which this one owns. */
  readonly dependents?: readonly string[];
  /** A reference, and the name of the property that leads back. */
  readonly inverse?: Readonly<Record<string, string>>;
  /** Columns that an ORM would fill, and that the database does not. */
  readonly generate?: Readonly<Record<string, 'uuid' | 'now'>>;
}

export type Refinements = Readonly<Record<string, Refinement>>;
