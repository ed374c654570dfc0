// How a run sees the application's tables: the settings under which it reads and writes them, and the model and plan
// that it makes of their catalogue.

import { RowgraftError } from '../errors.js';
import type { Reading } from '../input/opened-file.js';
import type { Migration } from '../migrate/definition/migration.js';
import { compilePlan, type Plan } from '../migrate/plan/plan.js';
import { buildModel } from '../model/build.js';
import { bindModel } from '../model/declared/bind.js';
import type { Refinement, Refinements, TypeSpec } from '../model/spec.js';
import type { CompiledModel } from '../model/types.js';
import { readCatalogue } from '../postgres/catalogue/index.js';
import { FORMATS, settingsSql, withSession } from '../postgres/connection/settings.js';
import { type Connection, unawaited } from '../postgres/sql.js';
import type { TableView } from './pinned.js';

/** Runs `work` with a run's search path and formats, and under a migration's `session`. */
export async function onTables<T>(
  connection: Connection,
  { searchPath, timeZone, hasServerFormats }: TableView,
  { session }: Pick<Migration, 'session'>,
  work: () => Promise<T>,
): Promise<T> {
  const formats = Object.entries(FORMATS).map(([name, value]) => [name, hasServerFormats ? null : value] as const);
  const zone = timeZone === undefined ? [] : [['TimeZone', timeZone] as const];
  unawaited(connection.query(settingsSql([['search_path', searchPath], ...zone, ...formats])));
  return withSession(connection, session, work);
}

/** Merges the `model` keys of several migrations. Where they differ, the later one wins. */
export function mergedRefinements(migrations: readonly Pick<Migration, 'model'>[]): Refinements {
  const merged = new Map<string, Refinement>();
  for (const [name, own] of migrations.flatMap(({ model }) => Object.entries(model))) {
    const known = merged.get(name);
    merged.set(name, known ? { ...known, ...own, references: { ...known.references, ...own.references } } : own);
  }
  return Object.fromEntries(merged);
}

/** Reads the catalogue for each migration, as its `session` sees the tables. Equal sessions share one reading. */
export async function cataloguesFor(
  connection: Connection,
  view: TableView,
  migrations: readonly Migration[],
): Promise<TypeSpec[][]> {
  const refinements = mergedRefinements(migrations);
  const bySession = new Map<string, TypeSpec[]>();
  const catalogues: TypeSpec[][] = [];
  for (const migration of migrations) {
    const session = JSON.stringify(migration.session);
    const catalogue =
      bySession.get(session) ??
      (await onTables(connection, view, migration, () => readCatalogue(connection, refinements)));
    bySession.set(session, catalogue);
    catalogues.push(catalogue);
  }
  return catalogues;
}

export function modelFor(catalogue: readonly TypeSpec[], migration: Migration): CompiledModel {
  const { declared, model } = migration;
  return declared ? bindModel(declared, catalogue, migration) : buildModel(catalogue, model, migration);
}

export function planFor(catalogue: readonly TypeSpec[], migration: Migration, reading: Reading): Plan {
  return compilePlan(modelFor(catalogue, migration), migration, reading);
}

/**
 * The model for undoing or tracing an earlier run, with the tables and references that the run declared. The schema may
 * have changed since, so whatever no longer fits it is left out.
 */
export function modelOfPast(catalogue: readonly TypeSpec[], model: Refinements): CompiledModel {
  const tryModel = (refinements: Refinements): CompiledModel | undefined => {
    try {
      return buildModel(catalogue, refinements);
    } catch (error) {
      if (error instanceof RowgraftError) return undefined;
      throw error;
    }
  };
  let kept: Refinements = {};
  const keepIfFitting = (name: string, more: Refinement): void => {
    const wider = { ...kept, [name]: { ...kept[name], ...more } };
    if (tryModel(wider)) kept = wider;
  };
  const whole = tryModel(model);
  if (whole) return whole;
  for (const [name, { table }] of Object.entries(model)) keepIfFitting(name, { table });
  for (const [name, { references = {} }] of Object.entries(model))
    for (const [property, reference] of Object.entries(references))
      keepIfFitting(name, { references: { ...kept[name]?.references, [property]: reference } });
  return buildModel(catalogue, kept);
}
