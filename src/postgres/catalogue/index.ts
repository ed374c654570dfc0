// Reads the application's tables from PostgreSQL's catalogue, as the `TypeSpec`s from which a model is compiled.

import type { ConditionSpec, ForeignKeySpec, KeyPartSpec, KeySpec, Refinements, TypeSpec } from '../../model/spec.js';
import { type Connection, identifier, queryRow, queryRows, queryTexts } from '../sql.js';
import { columnSpec } from './columns.js';
import {
  type CatalogueColumn,
  type CatalogueConstraint,
  type CatalogueIndex,
  type CatalogueTable,
  TABLES,
} from './query.js';

/** From this `server_version_num` on, foreign keys take a move between partitions for the update that it is. */
const SAFE_MOVES_VERSION = 150_000;

/** The tables by their oid, each with its name in the model. */
type TablesByOid = ReadonlyMap<string, { name: string; table: CatalogueTable }>;

/**
 * Describes the tables on the search path, the tables that `refinements` name, and every table that those refer to.
 * Call it in a transaction.
 */
export async function readCatalogue(connection: Connection, refinements: Refinements = {}): Promise<TypeSpec[]> {
  // With an empty search path the server qualifies every name in the expressions that it prints.
  const [path, jit, schemas, version] = await queryRow(
    connection,
    "select current_setting('search_path'), current_setting('jit'), current_schemas(false), current_setting('server_version_num')",
  );
  const configure = "select set_config('search_path', $1, true), set_config('jit', $2, true)";
  await connection.query(configure, ['', 'off']);
  const named = Object.values(refinements).flatMap(({ table }) => table?.replaceAll('"', '') ?? []);
  const rows = await queryTexts<[json: string]>(connection, TABLES, [
    schemas,
    named.flatMap((name) => [name, name.toLowerCase()]),
  ]);
  await connection.query(configure, [path, jit]);

  const tables = rows.map(([json]) => JSON.parse(json) as CatalogueTable);
  const byOid = new Map<string, { name: string; table: CatalogueTable }>();
  const taken = new Set<string>();
  for (const table of tables) {
    const name = taken.has(table.name) ? `${table.schema}_${table.name}` : table.name;
    taken.add(name);
    byOid.set(table.oid, { name, table });
  }
  return [...byOid.values()].map(({ name, table }) => typeSpec(name, table, byOid, Number(version)));
}

function columnAt(table: CatalogueTable, number: number): CatalogueColumn | undefined {
  return table.columns.find((column) => column.number === number);
}

function namesAt(table: CatalogueTable, numbers: readonly number[] | null): string[] {
  return (numbers ?? []).map((number) => columnAt(table, number)!.name);
}

/** The condition, if it can be tested on values alone: it uses no system column, whole row or computed column. */
function conditionOn(table: CatalogueTable, sql: string, numbers: readonly number[]): ConditionSpec | undefined {
  const testable = numbers.length > 0 && numbers.every((number) => columnAt(table, number)?.computed === false);
  return testable ? { sql, columns: namesAt(table, [...new Set(numbers)]) } : undefined;
}

function typeSpec(typeName: string, table: CatalogueTable, byOid: TablesByOid, serverVersion: number): TypeSpec {
  const keys = table.indexes.filter((index) => index.unique || index.exclusion).map((index) => keySpec(table, index));
  const checks = table.constraints
    .filter(({ kind }) => kind === 'c')
    .map(({ name, sql, columns }) => {
      const condition = conditionOn(table, sql!, columns ?? []);
      return condition && { name, ...condition };
    });
  // The writer cannot foresee what these constraints will refuse.
  const hasOpaqueConstraints =
    table.partitioned ||
    table.constraints.some(({ isTemporal }) => isTemporal) ||
    [...keys, ...checks].includes(undefined) ||
    table.columns.some(({ computed }) => computed);
  let sideEffects: TypeSpec['sideEffects'];
  if (table.triggers) sideEffects = 'triggers';
  else if (hasOpaqueConstraints) sideEffects = 'constraints';
  return {
    name: typeName,
    table: `${identifier(table.schema)}.${identifier(table.name)}`,
    columns: table.columns.map((column) => columnSpec(column, table.encoding)),
    keys: keys.filter((key) => key !== undefined),
    foreignKeys: foreignKeySpecs(table, byOid),
    checks: checks.filter((check) => check !== undefined),
    indexes: table.indexes
      .filter(({ predicate, exclusion }) => !predicate && !exclusion)
      .map((index) => leadingColumns(table, index)),
    isPartition: table.isPartition,
    cascadesOnMove: (table.partitionsCascade && serverVersion < SAFE_MOVES_VERSION) || undefined,
    insertTrigger: table.insertTrigger,
    skipsRedundantUpdates: table.skipsRedundantUpdates ?? undefined,
    rowSecurity: table.rowSecurity,
    sideEffects,
    redirects: table.redirects,
    traceable: table.readable && !table.redirects,
    pages: table.pages,
    versioned: table.readable && !table.partitioned,
    privileges: table.privileges,
  };
}

/**
 * A table's own foreign keys, and the foreign keys that all its partitions have. A temporal key is left to the database
 * to check, since its columns name no single record.
 */
function foreignKeySpecs(table: CatalogueTable, byOid: TablesByOid): ForeignKeySpec[] {
  const isOnTable = ({ columns, referencedOid }: CatalogueConstraint): boolean =>
    table.constraints.some(
      (other) => other.referencedOid === referencedOid && other.columns?.join() === columns?.join(),
    );
  // Migration tools sometimes leave the same foreign key twice, so each is kept under its columns and referenced table.
  const distinct = new Map<string, ForeignKeySpec>();
  for (const constraint of [...table.constraints, ...table.partitionKeys.filter((key) => !isOnTable(key))]) {
    const referenced = byOid.get(constraint.referencedOid);
    if (constraint.kind !== 'f' || constraint.isTemporal || !referenced) continue;
    const columns = namesAt(table, constraint.columns);
    distinct.set(JSON.stringify([columns, referenced.name]), {
      constraint: constraint.name,
      columns,
      referencedTable: referenced.name,
      referencedColumns: namesAt(referenced.table, constraint.referencedColumns),
      cascades: constraint.cascades,
      resetsOnUpdate: constraint.resetsOnUpdate,
    });
  }
  return [...distinct.values()];
}

/** The names of an index's columns, up to its first expression. */
function leadingColumns(table: CatalogueTable, { parts }: CatalogueIndex): string[] {
  const numbers = parts.map(({ number }) => number);
  const firstExpression = numbers.indexOf(0);
  return namesAt(table, firstExpression === -1 ? numbers : numbers.slice(0, firstExpression));
}

/** The key that a unique index gives. Undefined for an index that records cannot be matched on. */
function keySpec(table: CatalogueTable, index: CatalogueIndex): KeySpec | undefined {
  const parts = index.parts.map((part) => keyPartSpec(table, part)).filter((part) => part !== undefined);
  const numbers = [...(index.predicateTree ?? '').matchAll(/:varattno (-?\d+)/g)].map(([, number]) => Number(number));
  const predicate = index.predicate === null ? undefined : conditionOn(table, index.predicate, numbers);
  if (index.exclusion || parts.length < index.parts.length || (index.predicate !== null && !predicate)) {
    return undefined;
  }
  return { index: index.name, parts, primary: index.primary, nullsEqual: index.nullsEqual, predicate };
}

/** One column inside functions that never turn a value into NULL, as in `lower(TRIM(BOTH FROM (email)::text))`. */
const FOLDED_COLUMN = /^(?:(?:lower|upper|btrim|md5)?\(|TRIM\(BOTH FROM )+("(?:[^"]|"")+"|[^"():]+)(?:\)|::text)+$/;

function keyPartSpec(table: CatalogueTable, part: CatalogueIndex['parts'][number]): KeyPartSpec | undefined {
  const folded = FOLDED_COLUMN.exec(part.sql)?.[1]?.replace(/^"(.*)"$/s, (_, name: string) =>
    name.replaceAll('""', '"'),
  );
  const column = part.number ? columnAt(table, part.number) : table.columns.find(({ name }) => name === folded);
  if (!column || column.computed) return undefined;
  return {
    column: column.name,
    expression: part.number ? undefined : part.sql,
    collation: part.collation !== null && part.collation !== column.collation ? part.collation : undefined,
  };
}

/** The views and foreign tables on the search path, which hold no records that a run could write. */
export async function readViews(connection: Connection): Promise<{ name: string; kind: string }[]> {
  return queryRows(
    connection,
    `select relname as name, case relkind when 'v' then 'a view' when 'm' then 'a materialised view' else 'a foreign table' end as kind
     from pg_class c join pg_namespace n on n.oid = relnamespace
     where relkind in ('v', 'm', 'f') and nspname = any (current_schemas(false))`,
  );
}
