import { RowgraftError } from '../errors.js';
import type { LoadedMigration } from '../input/migration-file.js';
import { type Plan, shapesOf } from '../migrate/plan.js';
import { findNamed } from '../model/names.js';
import type { TypeSpec } from '../model/spec.js';
import { readCatalogue } from '../postgres/catalogue/index.js';
import { runScript } from '../postgres/script.js';
import type { Connection } from '../postgres/sql.js';
import { quoted } from '../text.js';
import { Layout } from '../writer/tables.js';

const SCHEMA_LOCK = 0x52_47_53_43;

/** The catalogue, after the migration's `schema` has been run in the caller's transaction if the target is missing. */
export async function catalogueFor(
  connection: Connection,
  { migration, schema }: LoadedMigration,
): Promise<TypeSpec[]> {
  const hasTarget = (catalogue: TypeSpec[]): boolean => findNamed(catalogue, migration.target.name) !== undefined;
  let catalogue = await readCatalogue(connection);
  if (!schema || hasTarget(catalogue)) return catalogue;
  // Another run may be creating the same tables.
  await connection.query('select pg_advisory_xact_lock($1, 0)', [SCHEMA_LOCK]);
  catalogue = await readCatalogue(connection);
  if (hasTarget(catalogue)) return catalogue;
  await runScript(connection, schema.path, schema.sql);
  return readCatalogue(connection);
}

/** Refuses a run of which no row could be saved. A right that only some rows need stops the run when one does. */
export function checkPrivileges(plan: Plan): void {
  const shapes = shapesOf(plan);
  for (const { type } of new Layout(shapes).tables) {
    const { select = true, insert = true, update = true } = type.spec.privileges ?? {};
    const isTarget = type === plan.parts[0]!.type && shapes[0]!.mode !== 'find';
    const lacking = !select ? 'select' : isTarget && !insert && !update ? 'insert, update' : undefined;
    if (lacking) {
      throw new RowgraftError(
        `permission denied for table ${type.name}: grant ${lacking} on ${type.spec.table} to this user`,
      );
    }
  }
}

export function planWarnings({ header, fields }: Plan): string[] {
  const mapped = new Set(fields.map(({ place }) => place));
  const unmapped = header.filter((name, place) => name !== '' && !mapped.has(place));
  if (unmapped.length === 0) return [];
  const more = unmapped.length > 30 ? `, and ${unmapped.length - 30} more` : '';
  return [
    `These columns are not mapped, so they are not loaded: ${unmapped.slice(0, 30).map(quoted).join(', ')}${more}.`,
  ];
}
