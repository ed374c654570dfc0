import type { LoadedMigration } from '../../input/migration/load.js';
import { buildModel } from '../../model/build.js';
import { findNamed, findPlural, findTable, looseName, typeNamed, withPlace } from '../../model/names.js';
import { storedType } from '../../model/types.js';
import { readCatalogue } from '../../postgres/catalogue/index.js';
import { runScript } from '../../postgres/script.js';
import type { Connection } from '../../postgres/sql.js';
import { createMissingTables } from '../../store/store.js';

const SCHEMA_LOCK = 0x52_47_53_43;

/** Creates a missing target from the `schema` or a declared model, in the caller's transaction. */
export async function ensureTables(
  connection: Connection,
  { migration, schema }: LoadedMigration,
  schemasRun: Set<string>,
): Promise<void> {
  const declared = migration.declared && buildModel(migration.declared.specs, migration.declared.refinements);
  if (schema ? schemasRun.has(schema.path) : !declared) return;
  const { name, place } = migration.target;
  const table = declared ? withPlace(place, () => storedType(typeNamed(declared, name)).name) : name;
  const alias = findNamed(
    Object.entries(migration.model).map(([name, { table }]) => ({ name, table })),
    name,
  )?.table;
  // A schema that would create `contact` is not content with `contacts`.
  const created = [
    ...(schema?.sql.matchAll(/create\s+(?:\w+\s+)?table\s+(?:if\s+not\s+exists\s+)?(?:\S+\.)?"?([^\s("]+)/gi) ?? []),
  ];
  const takesPlural = !declared && !created.some(([, own]) => looseName(own!) === looseName(name));
  const hasTarget = async (): Promise<boolean> => {
    const catalogue = await readCatalogue(connection, migration.model);
    return Boolean(findTable(catalogue, alias ?? table) ?? (takesPlural && findPlural(catalogue, table)));
  };
  if (await hasTarget()) return;
  // Another run may be creating the same tables.
  await connection.query('select pg_advisory_xact_lock($1, 0)', [SCHEMA_LOCK]);
  if (await hasTarget()) return;
  if (schema) schemasRun.add(schema.path);
  if (schema) await runScript(connection, schema.path, schema.sql);
  else await createMissingTables(connection, declared!);
}
