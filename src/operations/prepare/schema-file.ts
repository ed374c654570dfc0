import type { LoadedMigration } from '../../input/migration/load.js';
import { buildModel } from '../../model/build.js';
import { findNamed, findPlural, findTable, looseName, typeNamed, withPlace } from '../../model/names.js';
import { storedType } from '../../model/types.js';
import { readCatalogue } from '../../postgres/catalogue/index.js';
import { runScript } from '../../postgres/script.js';
import type { Connection } from '../../postgres/sql.js';
import { createMissingTables } from '../../store/store.js';

const SCHEMA_LOCK = 0x52_47_53_43;

/**
 * If the target's table does not exist, runs the migration's `schema` or creates the tables of its declared model, in
 * the caller's transaction. `schemasRun` holds the paths of the schema files that this run has already run.
 */
export async function ensureTables(
  connection: Connection,
  { migration, schema }: LoadedMigration,
  schemasRun: Set<string>,
): Promise<void> {
  const declared = migration.declared && buildModel(migration.declared.specs, migration.declared.refinements);
  if (schema ? schemasRun.has(schema.path) : !declared) return;
  const { name, place } = migration.target;
  const table = declared ? withPlace(place, () => storedType(typeNamed(declared, name)).name) : name;
  const namedTables = Object.entries(migration.model).map(([type, refinement]) => ({
    name: type,
    table: refinement.table,
  }));
  const alias = findNamed(namedTables, name)?.table;
  // A singular name also finds a plural table. But a schema that creates `contact` must still run where `contacts`
  // exists.
  const takesPlural =
    !declared && !tablesCreatedBy(schema?.sql ?? '').some((created) => looseName(created) === looseName(name));
  const hasTarget = async (): Promise<boolean> => {
    const catalogue = await readCatalogue(connection, migration.model);
    return Boolean(findTable(catalogue, alias ?? table) ?? (takesPlural && findPlural(catalogue, table)));
  };
  if (await hasTarget()) return;
  // Another run may be creating the same tables.
  await connection.query('select pg_advisory_xact_lock($1, 0)', [SCHEMA_LOCK]);
  if (await hasTarget()) return;
  if (schema) {
    schemasRun.add(schema.path);
    await runScript(connection, schema.path, schema.sql);
  } else if (declared) {
    await createMissingTables(connection, declared);
  }
}

function tablesCreatedBy(sql: string): string[] {
  const statements = sql.matchAll(/create\s+(?:\w+\s+)?table\s+(?:if\s+not\s+exists\s+)?(?:\S+\.)?"?([^\s("]+)/gi);
  return [...statements].flatMap(([, table]) => table ?? []);
}
