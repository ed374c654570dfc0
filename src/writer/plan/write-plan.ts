import type { Shape } from '../../graph/flat/node.js';
import { getOrAdd } from '../../maps.js';
import { isScoped, isScopedByHolder } from '../../model/scope.js';
import {
  type Column,
  columnsSetBy,
  type Condition,
  holdsKey,
  indexedColumns,
  type Key,
  type KeyedReference,
  type KeyPart,
  ownersOf,
  primaryKeyOf,
  type RecordType,
} from '../../model/types.js';
import { EXTERNAL_ID, ID_KEY, storedColumns } from '../../model/virtual-columns.js';
import { atJsonKeys } from '../../postgres/statements/fragments.js';
import type { Search } from '../../postgres/statements/lookups.js';
import { directReferences, isGivenByScope, listingColumns, mayNameTenant, unfilledColumns } from './columns.js';
import { writeOrder } from './order.js';

/** A set of columns on which records are matched: a key, a foreign key's target, or a record's values. */
export interface Matcher extends Search {
  /** Its place among all the plan's matchers. */
  readonly id: number;
  readonly table: TablePlan;
  readonly columns: readonly Column[];
  readonly key?: Key;
  /** Only the database can tell whether two different texts are equal. */
  readonly loose: boolean;
}

export interface TablePlan {
  readonly type: RecordType;
  /** Its place in the write order. */
  readonly rank: number;
  readonly keys: Matcher[];
  readonly matchers: Map<string, Matcher>;
  /** Present if the run gives or seeks its records by `@id`. */
  byExternalId?: Matcher;
  /** The columns that a lookup brings back. */
  readonly fetched: readonly Column[];
  /** Those of them on which the outcome of a row can depend. */
  readonly assumed: readonly Column[];
  /** A record's row version shows any change that bears on a lookup. */
  readonly versioned: boolean;
  /** Records come to refer to its own with no foreign key, which would keep those from being deleted meanwhile. */
  readonly isLooselyReferred: boolean;
  readonly mandatory: readonly Column[];
  readonly withInitial: readonly Column[];
  /** The json columns in which keys are set. */
  readonly patched: readonly Column[];
  /** The `not null` columns that nothing in the run fills, and that a trigger may. */
  readonly leftToTrigger: readonly Column[];
  /** The columns at which foreign keys and external ids point. */
  readonly referenced: readonly Column[];
  /** The foreign keys of which exactly one must be set, where the type can have several owners. */
  readonly rivalOwners: readonly KeyedReference[];
  /** The references in use to itself, or to a table that is written later. */
  readonly backward: readonly KeyedReference[];
  /** Saving a record that this one refers to can create a record of this table. */
  readonly cyclic: boolean;
  /** No unique index would stop two writers from creating the same record. */
  readonly unguarded: boolean;
  readonly written: boolean;
  /** Where its matched records are listed: the columns that name them. */
  readonly listedBy?: readonly Column[];
}

/** A search whose values a node has without any matching, apart from that of the records which it links to. */
export interface PlainSearch {
  readonly matcher: Matcher;
  /** For each column: one of the node's values, or with `target` that column of the record which a link leads to. */
  readonly sources: readonly { readonly position: number; readonly target?: Column }[];
  /** It finds the node's own record, and not one that the node refers to. */
  readonly isOwn: boolean;
  /** Other nodes link to that record. */
  readonly leadsOn: boolean;
}

export interface ShapePlan {
  readonly table: TablePlan;
  /** For each link, whether the node's match depends on it. */
  readonly linkMatters: readonly boolean[];
  /** The foreign keys whose columns the nodes give as plain values. */
  readonly direct: readonly KeyedReference[];
  /** Those of them that lead into the scope, from a table that is shared. */
  readonly directToScoped: readonly KeyedReference[];
  readonly searches: readonly PlainSearch[];
  /** The json columns in which the nodes set keys, with the positions of those values. */
  readonly jsonKeys: readonly { readonly column: Column; readonly positions: readonly number[] }[];
  /** The mandatory references and ids, where a default that a stored record contradicts may mean that it is another tenant's. */
  readonly tenantColumns: readonly Column[];
}

/** What the results must tell, beyond each row's outcome. */
export interface Reporting {
  /** Lookups and writes bring back every column. */
  readonly wholeRecords?: boolean;
  /** Results show some changes. */
  readonly sampled?: boolean;
  /** The tables, by their qualified names, whose matched records are listed. */
  readonly watched?: readonly string[];
}

/** What the writer works out once from the shapes of a run. */
export class WritePlan {
  /** In write order. */
  readonly tables: readonly TablePlan[];

  readonly hasTriggers: boolean;
  readonly wholeRecords: boolean;
  readonly sampled: boolean;
  readonly watched: readonly string[];
  private readonly plans = new Map<Shape, ShapePlan>();
  private readonly byType: Map<RecordType, TablePlan>;
  private matcherCount = 0;

  constructor(
    readonly shapes: readonly Shape[],
    { wholeRecords = false, sampled = false, watched = [] }: Reporting = {},
  ) {
    [this.wholeRecords, this.sampled, this.watched] = [wholeRecords, sampled, watched];
    const used = [...new Set(shapes.flatMap((shape) => [...shape.links, ...directReferences(shape)]))];
    const types = [...new Set([...shapes.map(({ type }) => type), ...used.map(({ to }) => to)])];
    const order = writeOrder(types, used);
    this.tables = order.map((type) => this.describe(type, order, used));
    this.byType = new Map(this.tables.map((table) => [table.type, table]));
    for (const table of this.tables) {
      table.keys.push(...table.type.keys.map((key) => this.newMatcher(table, key.parts, key.predicate, key)));
      if (shapes.some(({ type, columns }) => type === table.type && columns.includes(EXTERNAL_ID)))
        table.byExternalId = { ...this.newMatcher(table, ID_KEY.parts), indexed: true };
    }
    for (const shape of shapes) this.plans.set(shape, this.planShape(shape));
    this.hasTriggers = shapes.some(({ type, mode }) => mode !== 'find' && type.spec.sideEffects === 'triggers');
  }

  planOf(shape: Shape): ShapePlan {
    return this.plans.get(shape)!;
  }

  tableOf(type: RecordType): TablePlan {
    return this.byType.get(type)!;
  }

  /** The matcher that compares these columns as they are. */
  matcherOn(table: TablePlan, columns: readonly Column[]): Matcher {
    return getOrAdd(table.matchers, columns.map((column) => column.index).join(), () => {
      const isSame = ({ parts, predicate }: Matcher): boolean =>
        !predicate &&
        parts.length === columns.length &&
        parts.every((part, index) => part.column === columns[index] && !part.expression && !part.collation);
      const plain = columns.map((column) => ({ column }));
      return table.keys.find(isSame) ?? this.newMatcher(table, plain);
    });
  }

  /** The matcher on some of a node's values. Of a json column in which it sets keys, only those count. */
  matcherOnValues(shape: Shape, columns: readonly Column[]): Matcher {
    const { table, jsonKeys } = this.planOf(shape);
    if (jsonKeys.length === 0) return this.matcherOn(table, columns);
    const parts = columns.map((column): KeyPart => {
      const paths = shape.columns.flatMap(({ within }) => (within?.column === column ? [within.keys] : []));
      return {
        column,
        expression: paths.length > 0 && !shape.columns.includes(column) ? atJsonKeys(column, paths) : undefined,
      };
    });
    const name = JSON.stringify(parts.map(({ column, expression }) => [column.index, expression]));
    return getOrAdd(table.matchers, name, () => this.newMatcher(table, parts));
  }

  private newMatcher(table: TablePlan, parts: readonly KeyPart[], predicate?: Condition, key?: Key): Matcher {
    const { type } = table;
    const columns = parts.map(({ column }) => column);
    const indexed =
      key?.index !== undefined || indexedColumns(type).some((name) => columns.some((column) => column.name === name));
    const loose = parts.some(isLoose);
    return { id: this.matcherCount++, table, type, parts, columns, predicate, key, indexed, loose };
  }

  private describe(type: RecordType, order: readonly RecordType[], used: readonly KeyedReference[]): TablePlan {
    const shapes = this.shapes.filter((shape) => shape.type === type);
    const writing = shapes.filter((shape) => shape.mode !== 'find');
    const own = used.filter((reference) => reference.from === type);
    const gainsIds = shapes.some(
      ({ columns, onDemand, mode }) => columns.includes(EXTERNAL_ID) && (!onDemand || mode === 'save'),
    );
    const referenced = [
      ...type.references.flatMap(({ inverse }) => inverse.foreignKey?.referencedColumns ?? []),
      ...(gainsIds ? primaryKeyOf(type)!.columns : []),
    ];
    const owners = ownersOf(type);
    const rivalOwners = owners.length > 1 && owners.every(holdsKey) ? owners : [];
    // A stored record cannot lack what the table itself demands.
    const leftToTrigger = type.spec.insertTrigger ? unfilledColumns(type, writing) : [];
    const mandatory = type.columns.filter(
      (column) => (column.mandatory || !column.nullable) && !leftToTrigger.includes(column),
    );
    const conditions = [...type.keys.flatMap((key) => key.predicate ?? []), ...(writing.length > 0 ? type.checks : [])];
    const listedBy = this.watched.includes(type.spec.table) ? listingColumns(type) : undefined;
    const needed = new Set([
      ...(listedBy ?? []),
      ...shapes.flatMap((shape) => storedColumns(shape.columns)),
      ...type.scope.map(({ column }) => column),
      ...type.columns.filter((column) => column.initial !== undefined),
      ...[...own, ...rivalOwners].flatMap(columnsSetBy),
      ...[...type.keys, ...conditions].flatMap(({ columns }) => columns),
      ...referenced,
      ...mandatory.filter((column) => column.nullable),
    ]);
    const rank = order.indexOf(type);
    const reachable = new Set(own.map(({ to }) => to));
    for (const reached of reachable) for (const { from, to } of used) if (from === reached) reachable.add(to);
    return {
      type,
      rank,
      keys: [],
      matchers: new Map(),
      fetched: type.columns.filter((column) => this.wholeRecords || needed.has(column)),
      assumed: type.columns.filter((column) => needed.has(column)),
      // A change to its owner can take a record out of the scope, and leaves its own version as it is.
      versioned: type.spec.versioned === true && !isScopedByHolder(type),
      isLooselyReferred: used.some(({ to, foreignKey }) => to === type && foreignKey.constraint === undefined),
      mandatory,
      leftToTrigger,
      listedBy,
      patched: writing.flatMap(({ columns }) => columns.flatMap(({ within }) => within?.column ?? [])),
      withInitial: type.columns.filter((column) => column.initial !== undefined),
      referenced: [...new Set(referenced)],
      rivalOwners,
      backward: own.filter((reference) => order.indexOf(reference.to) >= rank),
      cyclic: reachable.has(type),
      written: writing.length > 0 || gainsIds,
      unguarded:
        gainsIds ||
        (writing.length > 0 &&
          (type.keys.some((key) => !key.index) || writing.some((shape) => shape.unkeyed === 'values'))),
    };
  }

  private planShape(shape: Shape): ShapePlan {
    const inKeys = new Set(shape.type.keys.flatMap((key) => [...key.columns, ...(key.predicate?.columns ?? [])]));
    return {
      table: this.tableOf(shape.type),
      linkMatters: shape.links.map(
        (link) =>
          shape.unkeyed === 'values' ||
          columnsSetBy(link).some((column) => inKeys.has(column) && !isGivenByScope(link, column)),
      ),
      direct: directReferences(shape),
      directToScoped: isScoped(shape.type) ? [] : directReferences(shape).filter(({ to }) => isScoped(to)),
      searches: this.plainSearches(shape),
      jsonKeys: shape.type.columns
        .map((column) => ({
          column,
          positions: [...shape.columns.keys()].filter((at) => shape.columns[at]!.within?.column === column),
        }))
        .filter(({ positions }) => positions.length > 0),
      tenantColumns: shape.type.columns.filter(
        (column) =>
          mayNameTenant(shape.type, column) && (column.initial !== undefined || shape.columns.includes(column)),
      ),
    };
  }

  private plainSearches(shape: Shape): PlainSearch[] {
    const sourceOf = (column: Column): PlainSearch['sources'][number] => {
      const position = shape.links.findIndex(({ foreignKey }) => foreignKey.columns.includes(column));
      if (position === -1 || shape.columns.includes(column))
        return { position: shape.columns.indexOf(column), target: undefined };
      const { columns, referencedColumns: targets } = shape.links[position]!.foreignKey;
      return { position, target: targets[columns.indexOf(column)] };
    };
    const { byExternalId, keys } = this.tableOf(shape.type);
    const leadsOn = this.shapes.some(({ links }) => links.some(({ to }) => to === shape.type));
    return [
      ...[...(byExternalId ? [byExternalId] : []), ...keys].map((matcher) => ({
        matcher,
        sources: matcher.columns.map(sourceOf),
        isOwn: true,
        leadsOn,
      })),
      ...directReferences(shape).map(({ to, foreignKey: { columns, referencedColumns: targets } }) => ({
        matcher: this.matcherOn(this.tableOf(to), targets),
        sources: columns.map(sourceOf),
        isOwn: false,
        leadsOn: false,
      })),
    ].filter(({ sources }) => sources.every(({ position }) => position >= 0));
  }
}

export function isLoose({ column, expression, collation }: KeyPart): boolean {
  return column.equality !== undefined || expression !== undefined || collation !== undefined;
}
