import { RowgraftError } from '../../errors.js';
import { quoted, suggestion } from '../../text.js';
import { at } from '../names.js';
import type { ColumnSpec, ForeignKeySpec, KeySpec, Refinement, Refinements, SubtypeSpec, TypeSpec } from '../spec.js';
import { declaredColumn } from './columns.js';
import type { Declarations, PropertyDeclaration, ReferenceDeclaration, TypeDeclaration } from './declaration.js';

/** A declared model as plain data, as a run keeps it. */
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
interface OwnColumn {
  readonly type: string;
  readonly spec: ColumnSpec;
  readonly mandatory: boolean;
  readonly initial?: string;
}

/** Turns declarations into descriptions of tables: one for each hierarchy, and one for each many-to-many reference. */
export function describeTables(declarations: Declarations): DeclaredModel {
  return new Describer(declarations).describe();
}

class Describer {
  constructor(private readonly declarations: Declarations) {}

  describe(): DeclaredModel {
    const names = Object.keys(this.declarations);
    for (const name of names) at(name, () => checkOptions(this.declared(name), OPTIONS.type));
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

  /** The top of the hierarchy first. */
  private ancestry(name: string): string[] {
    const line = [name];
    for (let above; (above = at(name, () => this.declared(line[0]!).extends)) !== undefined; ) {
      if (line.includes(above)) throw new RowgraftError(`${name} extends itself`);
      line.unshift(above);
    }
    return line;
  }

  private tableName(name: string): string {
    const top = this.ancestry(name)[0]!;
    return this.declared(top).table ?? snakeCase(top);
  }

  private references(name: string): [string, ReferenceDeclaration][] {
    return Object.entries(this.declared(name).references ?? {});
  }

  private properties(name: string): [string, PropertyDeclaration][] {
    const { properties = {}, primaryKey, extends: supertype } = this.declared(name);
    const needsId = !supertype && !primaryKey;
    const all = { ...(needsId && { id: { type: 'integer', generated: true } as const }), ...properties };
    return Object.entries(all).map(([own, given]) => [own, typeof given === 'string' ? { type: given } : given]);
  }

  /** The columns that some properties and references of a type come to. */
  private columnsOf(name: string, parts: readonly string[], depth = 0): ColumnSpec[] {
    if (depth > 20) throw new RowgraftError(`the primary key of ${name} is made of itself`);
    const line = this.ancestry(name);
    const properties = new Map(line.flatMap((type) => this.properties(type)));
    const references = new Map(line.flatMap((type) => this.references(type)).filter(([, { many }]) => !many));
    return parts.flatMap((part) => {
      if (properties.has(part)) return [declaredColumn(part, properties.get(part)!, false)];
      if (references.has(part)) return this.foreignColumns(part, references.get(part)!, depth + 1);
      throw new RowgraftError(
        `${name} has no property ${quoted(part)}. ${suggestion(part, [...properties.keys(), ...references.keys()])}`,
      );
    });
  }

  private primaryColumns(name: string, depth = 0): ColumnSpec[] {
    const top = this.ancestry(name)[0]!;
    return this.columnsOf(top, this.declared(top).primaryKey ?? ['id'], depth);
  }

  private foreignColumns(name: string, { to, column }: ReferenceDeclaration, depth = 0): ColumnSpec[] {
    const targets = this.primaryColumns(to, depth);
    const columnName = (target: ColumnSpec): string =>
      targets.length === 1 ? (column ?? `${name}_id`) : `${name}_${target.name}`;
    return targets.map((target) => ({ ...target, name: columnName(target), defaultSql: undefined }));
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

  private table(top: string): { spec: TypeSpec; refinement: Refinement } {
    const family = Object.keys(this.declarations)
      .filter((name) => this.ancestry(name)[0] === top)
      .sort((a, b) => this.ancestry(a).length - this.ancestry(b).length);
    const references = family.flatMap((type) =>
      this.references(type).flatMap(([name, reference]) => (reference.many ? [] : [{ type, name, reference }])),
    );
    const owners = references.filter(({ reference }) => reference.owner);
    const primary = at(`${top}.primaryKey`, () => this.primaryColumns(top).map((column) => column.name));
    const columns = family.flatMap((type) => this.ownColumns(type, type === top, primary, owners.length === 1));
    const twice = columns.find(
      ({ spec }, index) => columns.findIndex((other) => other.spec.name === spec.name) !== index,
    );
    if (twice)
      throw new RowgraftError(`${twice.type}.${twice.spec.name} is declared twice in the table ${this.tableName(top)}`);

    const isOwnInverse = ({ type, name, reference }: (typeof references)[number]): boolean =>
      reference.inverse === name && reference.to === type;
    const oneToOne = references.filter(
      (entry) => entry.reference.unique || entry.reference.dependent || isOwnInverse(entry),
    );
    const keys = family.flatMap((type) => {
      const { key, alternateKeys = [] } = this.declared(type);
      return [...(key ? [key] : []), ...alternateKeys].map((parts) =>
        at(`${type}.key`, () => this.columnsOf(type, parts)),
      );
    });
    const unique = oneToOne
      .filter((entry) => !isOwnInverse(entry))
      .map(({ name, reference }) => this.foreignColumns(name, reference));
    const keyOn = (names: readonly string[]): KeySpec => ({ parts: names.map((column) => ({ column })) });
    const distinct = new Map(
      [primary, ...[...keys, ...unique].map((key) => key.map(({ name }) => name))].map((key) => [key.join(), key]),
    );

    const isHierarchy = family.length > 1 || this.declared(top).abstract === true;
    const discriminator = this.declared(top).discriminator ?? 'type';
    const kind = isHierarchy && !columns.some(({ spec }) => spec.name === discriminator);
    const spec: TypeSpec = {
      name: this.tableName(top),
      alias: top,
      table: '',
      columns: [
        ...columns.map((column) => column.spec),
        ...(kind ? [declaredColumn(discriminator, { type: 'text' }, false)] : []),
      ],
      keys: [...distinct.values()].map((key, index) => ({ ...keyOn(key), primary: index === 0 })),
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

  /** A subtype's columns are nullable, because the other types of its table leave them empty. */
  private ownColumns(type: string, isTop: boolean, primary: readonly string[], hasOneOwner: boolean): OwnColumn[] {
    const own = (spec: ColumnSpec, needed: boolean, initial?: string): OwnColumn => {
      const mandatory = needed || primary.includes(spec.name);
      return { type, spec: { ...spec, nullable: !(isTop && mandatory) }, mandatory, initial };
    };
    const values = this.properties(type).map(([name, property]) =>
      at(`${type}.${name}`, () => {
        checkOptions(property, OPTIONS.property);
        const isRequired = property.mandatory === true || (isTop && property.generated === true);
        return own(declaredColumn(name, property, true), isRequired, property.default?.toString());
      }),
    );
    const foreign = this.references(type).flatMap(([name, reference]) =>
      at(`${type}.${name}`, () => {
        checkOptions(reference, OPTIONS.reference);
        const isRequired =
          reference.mandatory === true || (reference.owner === true && hasOneOwner && reference.to !== type);
        const columns = this.foreignColumns(name, reference);
        return reference.many ? [] : columns.map((column) => own(column, isRequired));
      }),
    );
    return [...values, ...foreign];
  }

  private subtype(name: string, all: readonly OwnColumn[]): SubtypeSpec {
    const columns = all.filter(({ type }) => type === name);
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
    const [near, far] = [this.tableName(type), this.tableName(reference.to)];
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
