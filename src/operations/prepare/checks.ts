// The checks that refuse a migration before any row is read, because every row would fail under it.

import { RowgraftError } from '../../errors.js';
import type { Migration } from '../../migrate/definition/migration.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { findNamed, findPlural, singularOf } from '../../model/names.js';
import type { TypeSpec } from '../../model/spec.js';
import { holdsKey, type RecordType, scopeText } from '../../model/types.js';
import { readViews } from '../../postgres/catalogue/index.js';
import { type SessionSettings, withSession } from '../../postgres/connection/settings.js';
import { classifyError, isDatabaseError } from '../../postgres/errors.js';
import type { Connection } from '../../postgres/sql.js';
import { findRecords } from '../../postgres/statements/lookups.js';
import { targetPartOf, writtenTypes } from '../../run/plans.js';
import { printable, quoted } from '../../text.js';

/** Tries each setting on its own, so that a refusal can name the one that the server does not take. */
export async function checkSession(connection: Connection, session: SessionSettings): Promise<void> {
  for (const [name, value] of Object.entries(session)) {
    await withSession(connection, { [name]: value }, () => connection.query('select')).catch((error: unknown) => {
      if (!isDatabaseError(error) || classifyError(error) === 'transient') throw error;
      throw new RowgraftError(`session: ${printable(name)} cannot be set: ${printable(error.message)}`, {
        cause: error,
      });
    });
  }
}

/** Refuses a target that is a view. The model holds only tables, so it would otherwise just seem not to exist. */
export async function refuseView(
  connection: Connection,
  catalogue: readonly TypeSpec[],
  { target, declared }: Migration,
): Promise<void> {
  if (declared || findNamed(catalogue, target.name)) return;
  const views = await readViews(connection);
  const view =
    findNamed(views, target.name) ?? (findPlural(catalogue, target.name) ? undefined : findPlural(views, target.name));
  if (view)
    throw new RowgraftError(
      `${target.place}: ${view.name} is ${view.kind}, and Rowgraft loads only tables. Name the table behind it.`,
    );
}

/** Refuses a scope whose value names no record. `writtenTables` are the run's, which may yet get that record. */
export async function checkTenants(
  connection: Connection,
  plan: Plan,
  writtenTables: ReadonlySet<string>,
): Promise<void> {
  for (const type of new Set(writtenTypes(plan))) {
    for (const { to, foreignKey } of type.references.filter(holdsKey)) {
      const texts = foreignKey.columns.map((column) => scopeText(type, column) ?? null);
      const canBeRead = !to.spec.rowSecurity && to.spec.versioned;
      if (texts.includes(null) || writtenTables.has(to.spec.table) || !canBeRead) continue;
      const search = { type: to, parts: foreignKey.referencedColumns.map((column) => ({ column })), indexed: true };
      const found = await findRecords(connection, search, [texts], []);
      if (found.length > 0) continue;
      const columns = foreignKey.referencedColumns.map(({ name }) => name).join(', ');
      throw new RowgraftError(
        `scope: there is no ${singularOf(to.name)} whose ${columns} is ${quoted(texts.join(', '))}.`,
      );
    }
  }
}

/**
 * Refuses a run for want of a privilege that every row needs. A privilege that only some rows need stops the run later.
 */
export function checkPrivileges(plan: Plan, tables: readonly RecordType[]): void {
  const { shape: targetShape } = targetPartOf(plan);
  for (const type of tables) {
    const { select = true, insert = true, update = true } = type.spec.privileges ?? {};
    const refuse = (privileges: string): RowgraftError =>
      new RowgraftError(
        `permission denied for table ${type.name}: grant ${privileges} on ${type.spec.table} to this user`,
      );
    if (!select) throw refuse('select');
    const isWrittenTarget = type === targetShape.type && targetShape.mode !== 'find';
    if (isWrittenTarget && !insert && !update) throw refuse('insert, update');
  }
}
