// Turns the declarations given to `defineModel` into the same plain descriptions of tables that the catalogue gives.
// Each hierarchy of types gets one table, and each many-to-many reference gets a join table.

import { RowgraftError } from '../../errors.js';
import { quoted, suggestion } from '../../text.js';
import { withPlace } from '../names.js';
import type { ColumnSpec, ForeignKeySpec, KeySpec, Refinement, Refinements, SubtypeSpec, TypeSpec } from '../spec.js';
import { declaredColumn } from './columns.js';
import type { Declarations, PropertyDeclaration, ReferenceDeclaration, TypeDeclaration } from './declaration.js';

/** A declared model as plain data, which is the form that a run keeps. */
export interface DeclaredModel {
  readonly specs: readonly TypeSpec[];
  readonly refinements: Refinements;
}

const OPTIONS = {
  type: 'table extends abstract discriminator properties references primaryKey key alternateKeys'.split(' '),
  property: 'type mandatory default generated length precision scale'.split(' '),
  reference: 'to inverse mandatory unique owner dependent many column table'.split(' '),
};

function checkOptions(given: object, known: readonly string[]): void {
  const unknown = Object.keys(given).find((option) => !known.includes(option));
  if (unknown) throw new RowgraftError(`unknown option ${quoted(unknown)}. ${suggestion(unknown, known)}`);
}

function snakeCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, '_').toLowerCase();
}

/** A column, and the type of the hierarchy that declares it. */
interface HierarchyColumn {
  readonly type: string;
  readonly spec: ColumnSpec;
  readonly mandatory: boolean;
  readonly initial?: string;
}

/** A reference that its table holds as a foreign key, and the type of the hierarchy that declares it. */
interface HeldReference {
  readonly type: string;
  readonly name: string;
  readonly reference: ReferenceDeclaration;
}

function isOwnInverse({ type, name, reference }: HeldReference): boolean {
  return reference.inverse === name && reference.to === type;
}

export function describeTables(declarations: Declarations): DeclaredModel {
  return new Describer(declarations).describe();
}

class Describer {
  constructor(private readonly declarations: Declarations) {}

  describe(): DeclaredModel {
    const names = Object.keys(this.declarations);
    for (const name of names) withPlace(name, () => checkOptions(this.declared(name), OPTIONS.type));
    const tops = names.filter((name) => this.ancestry(name).length === 1);
    const tables = tops.map((top) => this.table(top));
    const joins = names.flatMap((name) =>
      this.references(name).flatMap(([property, reference]) =>
        reference.many ? [this.joinTable(name, property, reference)] : [],
      ),
    );
    return {
      specs: [...tables.map(({ spec }) => spec), ...joins],
      refinements: Object.fromEntries(tables.map(({ spec, refinement }) => [spec.name, refinement])),
    };
  }

  private declared(name: string): TypeDeclaration {
    if (Object.hasOwn(this.declarations, name)) return this.declarations[name]!;
    throw new RowgraftError(
      `the model has no type ${quoted(String(name))}. ${suggestion(String(name), Object.keys(this.declarations))}`,
    );
  }

  /** The names of a type's supertypes, starting at the top of the hierarchy, followed by the type's own name. */
  private ancestry(name: string): [top: string, ...below: string[]] {
    const line: [string, ...string[]] = [name];
    for (;;) {
      const supertype = withPlace(name, () => this.declared(line[0]).extends);
      if (supertype === undefined) return line;
      if (line.includes(supertype)) throw new RowgraftError(`${name} extends itself`);
      line.unshift(supertype);
    }
  }

  private tableName(name: string): string {
    const [top] = this.ancestry(name);
    return this.declared(top).table ?? snakeCase(top);
  }

  private references(name: string): [string, ReferenceDeclaration][] {
    return Object.entries(this.declared(name).references ?? {});
  }

  /** The properties that a type declares itself, and the generated `id` of a top type that names no primary key. */
  private properties(name: string): [string, PropertyDeclaration][] {
    const { properties = {}, primaryKey, extends: supertype } = this.declared(name);
    const needsId = !supertype && !primaryKey;
    const withId = { ...(needsId && { id: { type: 'integer', generated: true } as const }), ...properties };
    return Object.entries(withId).map(([property, given]) => [
      property,
      typeof given === 'string' ? { type: given } : given,
    ]);
  }

  /** The columns behind some properties and references of a type. `depth` counts the references followed so far. */
  private columnsOf(name: string, parts: readonly string[], depth = 0): ColumnSpec[] {
    if (depth > 20) throw new RowgraftError(`the primary key of ${name} is made of itself`);
    const line = this.ancestry(name);
    const properties = new Map(line.flatMap((type) => this.properties(type)));
    const references = new Map(line.flatMap((type) => this.references(type)).filter(([, { many }]) => !many));
    return parts.flatMap((part) => {
      const property = properties.get(part);
      if (property) return [declaredColumn(part, property, false)];
      const reference = references.get(part);
      if (reference) return this.foreignColumns(part, reference, depth + 1);
      throw new RowgraftError(
        `${name} has no property ${quoted(part)}. ${suggestion(part, [...properties.keys(), ...references.keys()])}`,
      );
    });
  }

  private primaryColumns(name: string, depth = 0): ColumnSpec[] {
    const [top] = this.ancestry(name);
    return this.columnsOf(top, this.declared(top).primaryKey ?? ['id'], depth);
  }

  /** The columns of a reference's foreign key, which mirror the primary key of the referenced type. */
  private foreignColumns(name: string, { to, column }: ReferenceDeclaration, depth = 0): ColumnSpec[] {
    const referencedColumns = this.primaryColumns(to, depth);
    const columnName = (referenced: ColumnSpec): string =>
      referencedColumns.length === 1 ? (column ?? `${name}_id`) : `${name}_${referenced.name}`;
    return referencedColumns.map((referenced) => ({
      ...referenced,
      name: columnName(referenced),
      defaultSql: undefined,
    }));
  }

  private foreignKey(name: string, reference: ReferenceDeclaration): ForeignKeySpec {
    return {
      name,
      columns: this.foreignColumns(name, reference).map((column) => column.name),
      referencedTable: this.tableName(reference.to),
      referencedColumns: this.primaryColumns(reference.to).map((column) => column.name),
      referencedSubtype: this.declared(reference.to).extends && reference.to,
    };
  }

  /** Describes the table of a hierarchy, given the name of its top type. */
  private table(top: string): { spec: TypeSpec; refinement: Refinement } {
    const family = Object.keys(this.declarations)
      .filter((name) => this.ancestry(name)[0] === top)
      .sort((a, b) => this.ancestry(a).length - this.ancestry(b).length);
    const references = family.flatMap((type) =>
      this.references(type).flatMap(([name, reference]) => (reference.many ? [] : [{ type, name, reference }])),
    );
    const owners = references.filter(({ reference }) => reference.owner);
    const primary = withPlace(`${top}.primaryKey`, () => this.primaryColumns(top).map((column) => column.name));
    const columns = family.flatMap((type) => this.ownColumns(type, type === top, primary, owners.length === 1));
    const duplicate = columns.find(
      ({ spec }, index) => columns.findIndex((other) => other.spec.name === spec.name) !== index,
    );
    if (duplicate) {
      throw new RowgraftError(
        `${duplicate.type}.${duplicate.spec.name} is declared twice in the table ${this.tableName(top)}`,
      );
    }

    const keys = this.keys(family, primary, references);
    const isHierarchy = family.length > 1 || this.declared(top).abstract === true;
    const discriminator = this.declared(top).discriminator ?? 'type';
    const needsDiscriminatorColumn = isHierarchy && !columns.some(({ spec }) => spec.name === discriminator);
    const spec: TypeSpec = {
      name: this.tableName(top),
      alias: top,
      table: '',
      columns: [
        ...columns.map((column) => column.spec),
        ...(needsDiscriminatorColumn ? [declaredColumn(discriminator, { type: 'text' }, false)] : []),
      ],
      keys,
      foreignKeys: references.map((entry) => ({
        ...this.foreignKey(entry.name, entry.reference),
        inverseName: isOwnInverse(entry) ? undefined : entry.reference.inverse,
        sourceSubtype: entry.type === top ? undefined : entry.type,
      })),
      hierarchy: isHierarchy
        ? { discriminator, subtypes: family.map((type) => this.subtype(type, columns)) }
        : undefined,
    };
    const refinement: Refinement = {
      owners: owners.map(({ name }) => name),
      dependents: references.filter(({ reference }) => reference.dependent).map(({ name }) => name),
      inverse: Object.fromEntries(references.filter(isOwnInverse).map(({ name }) => [name, name])),
      defaults: this.subtype(top, columns).defaults,
    };
    return { spec, refinement };
  }

  /** A table's keys without duplicates: the primary key, the declared keys, and one for each one-to-one reference. */
  private keys(family: readonly string[], primary: readonly string[], references: readonly HeldReference[]): KeySpec[] {
    const declaredKeys = family.flatMap((type) => {
      const { key, alternateKeys = [] } = this.declared(type);
      const keys = key ? [key, ...alternateKeys] : alternateKeys;
      return keys.map((parts) => withPlace(`${type}.key`, () => this.columnsOf(type, parts)));
    });
    const oneToOneKeys = references
      .filter((held) => (held.reference.unique || held.reference.dependent) && !isOwnInverse(held))
      .map(({ name, reference }) => this.foreignColumns(name, reference));
    const otherKeys = [...declaredKeys, ...oneToOneKeys].map((columns) => columns.map(({ name }) => name));
    const distinct = new Map([primary, ...otherKeys].map((names) => [names.join(), names]));
    return [...distinct.values()].map((names, index) => ({
      parts: names.map((column) => ({ column })),
      primary: index === 0,
    }));
  }

  /**
   * The columns that one type adds to its table. A subtype's are nullable, because the other types leave them empty.
   */
  private ownColumns(
    type: string,
    isTop: boolean,
    primary: readonly string[],
    hasOneOwner: boolean,
  ): HierarchyColumn[] {
    const withNullability = (spec: ColumnSpec, needed: boolean, initial?: string): HierarchyColumn => {
      const mandatory = needed || primary.includes(spec.name);
      return { type, spec: { ...spec, nullable: !(isTop && mandatory) }, mandatory, initial };
    };
    const values = this.properties(type).map(([name, property]) =>
      withPlace(`${type}.${name}`, () => {
        checkOptions(property, OPTIONS.property);
        const isRequired = property.mandatory === true || (isTop && property.generated === true);
        return withNullability(declaredColumn(name, property, true), isRequired, property.default?.toString());
      }),
    );
    const foreign = this.references(type).flatMap(([name, reference]) =>
      withPlace(`${type}.${name}`, () => {
        checkOptions(reference, OPTIONS.reference);
        const isRequired =
          reference.mandatory === true || (reference.owner === true && hasOneOwner && reference.to !== type);
        const columns = this.foreignColumns(name, reference);
        return reference.many ? [] : columns.map((column) => withNullability(column, isRequired));
      }),
    );
    return [...values, ...foreign];
  }

  private subtype(name: string, columnsOfTable: readonly HierarchyColumn[]): SubtypeSpec {
    const columns = columnsOfTable.filter(({ type }) => type === name);
    const { extends: supertype, abstract = false } = this.declared(name);
    return {
      name,
      supertype,
      abstract,
      columns: columns.map(({ spec }) => spec.name),
      mandatory: columns.filter(({ mandatory, spec }) => mandatory && !spec.defaultSql).map(({ spec }) => spec.name),
      defaults: Object.fromEntries(
        columns.flatMap(({ spec, initial }) => (initial === undefined ? [] : [[spec.name, initial]])),
      ),
    };
  }

  private joinTable(type: string, property: string, reference: ReferenceDeclaration): TypeSpec {
    if (reference.inverse === property && reference.to === type) {
      throw new RowgraftError(`${type}.${property}: a many-to-many reference cannot be its own inverse`);
    }
    const near = this.tableName(type);
    const far = this.tableName(reference.to);
    const sides = [
      { name: near, reference: { to: type }, collection: property },
      { name: far === near ? `other_${far}` : far, reference: { to: reference.to }, collection: reference.inverse },
    ];
    const columns = sides.flatMap((side) => this.foreignColumns(side.name, side.reference));
    return {
      name: reference.table ?? `${near}_${snakeCase(property)}`,
      table: '',
      columns,
      keys: [{ primary: true, parts: columns.map(({ name }) => ({ column: name })) }],
      foreignKeys: sides.map((side) => ({
        ...this.foreignKey(side.name, side.reference),
        collection: side.collection,
        cascades: true,
      })),
    };
  }
}
