// What the writer works out once from the shapes of a run, so that it need not do so for each row: the order of the
// tables, the ways to match records, and the columns to fetch.

import type { Shape } from '../../graph/flat/node.js';
import { getOrAdd } from '../../maps.js';
import { isScoped } from '../../model/scope.js';
import {
  type Column,
  columnsSetBy,
  type Condition,
  indexedColumns,
  type Key,
  type KeyedReference,
  type KeyPart,
  type RecordType,
} from '../../model/types.js';
import { EXTERNAL_ID, ID_KEY } from '../../model/virtual-columns.js';
import { atJsonKeys } from '../../postgres/statements/fragments.js';
import { directReferences, isGivenByScope, mayNameTenant } from './columns.js';
import { writeOrder } from './order.js';
import { type Matcher, planTable, type TablePlan } from './table-plan.js';

/** Where a node has the value for one column of a search. */
interface ValueSource {
  /** The position among the node's values or, for a referenced column, among its links. */
  readonly position: number;
  /** The value is in this column of the record to which the link leads. */
  readonly referencedColumn?: Column;
}

/**
 * A search that can be prefetched: its values come from the node itself, or from the records that the node links to.
 */
export interface PlainSearch {
  readonly matcher: Matcher;
  /** One source for each of the matcher's columns. */
  readonly sources: readonly ValueSource[];
  /** The search finds the node's own record, not a record that the node refers to. */
  readonly findsOwnRecord: boolean;
  /** Other nodes link to the record that is found, so their searches may need its values. */
  readonly isLinkedTo: boolean;
}

/** What the writer knows in advance about all the nodes of one shape. */
export interface ShapePlan {
  readonly table: TablePlan;
  /** For each link, whether the node's match depends on it. */
  readonly linkMatters: readonly boolean[];
  /** The foreign keys whose columns the nodes give as plain values. */
  readonly direct: readonly KeyedReference[];
  /** The `direct` foreign keys that lead from a shared table into the scope. */
  readonly directToScoped: readonly KeyedReference[];
  readonly searches: readonly PlainSearch[];
  /** The json columns in which the nodes set keys, with the positions of those values. */
  readonly jsonKeys: readonly { readonly column: Column; readonly positions: readonly number[] }[];
  /**
   * The mandatory references and ids that may have a default. A stored record that contradicts the default may belong
   * to another tenant.
   */
  readonly tenantColumns: readonly Column[];
}

/** What the results must tell, beyond each row's outcome. */
export interface Reporting {
  /** Lookups and writes bring back every column. */
  readonly wholeRecords?: boolean;
  /** Results include a sample of the changes. */
  readonly sampled?: boolean;
  /** The tables, by their qualified names, whose matched records are listed. */
  readonly watched?: readonly string[];
}

export class WritePlan {
  /** The tables in the order in which they are written. */
  readonly tables: readonly TablePlan[];

  /** Some table that the run writes has triggers. */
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
    this.wholeRecords = wholeRecords;
    this.sampled = sampled;
    this.watched = watched;
    const references = [...new Set(shapes.flatMap((shape) => [...shape.links, ...directReferences(shape)]))];
    const types = [...new Set([...shapes.map(({ type }) => type), ...references.map(({ to }) => to)])];
    const order = writeOrder(types, references);
    this.tables = order.map((type) => planTable(type, { shapes, order, references, wholeRecords, watched }));
    this.byType = new Map(this.tables.map((table) => [table.type, table]));
    for (const table of this.tables) {
      table.matching.keys.push(...table.type.keys.map((key) => this.newMatcher(table, key.parts, key.predicate, key)));
      if (shapes.some(({ type, columns }) => type === table.type && columns.includes(EXTERNAL_ID))) {
        table.matching.byExternalId = { ...this.newMatcher(table, ID_KEY.parts, undefined, undefined), indexed: true };
      }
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

  /** The matcher that compares these columns as they are, with no expression, collation or predicate. */
  matcherOn(table: TablePlan, columns: readonly Column[]): Matcher {
    return getOrAdd(table.matching.byColumns, columns.map((column) => column.index).join(), () => {
      const isSame = ({ parts, predicate }: Matcher): boolean =>
        !predicate &&
        parts.length === columns.length &&
        parts.every((part, index) => part.column === columns[index] && !part.expression && !part.collation);
      const plain = columns.map((column) => ({ column }));
      return table.matching.keys.find(isSame) ?? this.newMatcher(table, plain, undefined, undefined);
    });
  }

  /**
   * The matcher on some of a node's values. Where the node sets keys within a json column, only those keys are
   * compared.
   */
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
    return getOrAdd(table.matching.byColumns, name, () => this.newMatcher(table, parts, undefined, undefined));
  }

  private newMatcher<MatchedKey extends Key | undefined>(
    table: TablePlan,
    parts: readonly KeyPart[],
    predicate: Condition | undefined,
    key: MatchedKey,
  ): Matcher & { readonly key: MatchedKey } {
    const { type } = table;
    const columns = parts.map(({ column }) => column);
    const indexed =
      key?.index !== undefined || indexedColumns(type).some((name) => columns.some((column) => column.name === name));
    const loose = parts.some(isLoose);
    const id = this.matcherCount;
    this.matcherCount++;
    return { id, table, type, parts, columns, predicate, key, indexed, loose };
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
          positions: shape.columns.flatMap(({ within }, position) => (within?.column === column ? position : [])),
        }))
        .filter(({ positions }) => positions.length > 0),
      tenantColumns: shape.type.columns.filter(
        (column) =>
          mayNameTenant(shape.type, column) && (column.initial !== undefined || shape.columns.includes(column)),
      ),
    };
  }

  private plainSearches(shape: Shape): PlainSearch[] {
    // The position is -1 if the shape gives the column no value.
    const sourceOf = (column: Column): ValueSource => {
      const link = shape.links.find(({ foreignKey }) => foreignKey.columns.includes(column));
      if (!link || shape.columns.includes(column)) {
        return { position: shape.columns.indexOf(column), referencedColumn: undefined };
      }
      const { columns, referencedColumns } = link.foreignKey;
      return { position: shape.links.indexOf(link), referencedColumn: referencedColumns[columns.indexOf(column)] };
    };
    const { byExternalId, keys } = this.tableOf(shape.type).matching;
    const isLinkedTo = this.shapes.some(({ links }) => links.some(({ to }) => to === shape.type));
    return [
      ...[...(byExternalId ? [byExternalId] : []), ...keys].map((matcher) => ({
        matcher,
        sources: matcher.columns.map(sourceOf),
        findsOwnRecord: true,
        isLinkedTo,
      })),
      ...directReferences(shape).map(({ to, foreignKey: { columns, referencedColumns } }) => ({
        matcher: this.matcherOn(this.tableOf(to), referencedColumns),
        sources: columns.map(sourceOf),
        findsOwnRecord: false,
        isLinkedTo: false,
      })),
    ].filter(({ sources }) => sources.every(({ position }) => position >= 0));
  }
}

/** Whether two different texts can be equal in this part of a key, which only the database can tell. */
export function isLoose({ column, expression, collation }: KeyPart): boolean {
  return column.equality !== undefined || expression !== undefined || collation !== undefined;
}
