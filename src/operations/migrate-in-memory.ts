// The library's `migrate`: turns a file's rows into linked records in memory, with no database and no ledger.

import { fault, type Problem, problemOf, RowError, RowgraftError } from '../errors.js';
import { type LoadedMigration, loadMigrations } from '../input/migration/load.js';
import { loadCode } from '../input/migration/user-code.js';
import { openFile } from '../input/open.js';
import { requestOf, type StoredRow } from '../input/opened-file.js';
import { sourceRows } from '../input/source-rows.js';
import { type Input, spool } from '../input/source.js';
import { message } from '../messages/catalogue.js';
import type { SourceRow } from '../migrate/cells/source-row.js';
import type { RunArguments } from '../migrate/definition/migration.js';
import type { MigrationDefinition } from '../migrate/definition/parse.js';
import { compilePlan, type Plan } from '../migrate/plan/plan.js';
import { ShimmedRow } from '../migrate/row/shimmed-row.js';
import { BoundShims, type Shims } from '../migrate/row/shims.js';
import type { AnyRecord } from '../model/declared/declaration.js';
import type { Model } from '../model/public-model.js';
import { typeOf, valueIn, valuesOf } from '../model/records/state.js';
import { scopedColumns } from '../model/scope.js';
import { isA } from '../model/types.js';
import { canonicalText } from '../model/values/canonical.js';
import { textOf, valueOf } from '../model/values/typed.js';
import { clipped } from '../text.js';
import { batchesOf } from './prepare/store-input.js';
import { Survey } from './survey/survey.js';
import { checkOptions, type OptionNames } from './unknown-options.js';

export interface MigratorOptions<D> extends RunArguments {
  readonly model: Model<D>;
  /** Hooks to use in place of the migration's own. */
  readonly shims?: NoInfer<Shims<D>>;
}

const OPTION_NAMES: OptionNames<MigratorOptions<unknown>> = {
  model: true,
  shims: true,
  params: true,
  columns: true,
  input: true,
};
/** Other methods choose rows with these options. If they were ignored, the caller would get every row. */
const ROW_CHOICES = ['rows', 'limit', 'offset'];

export type MigratedRow = { readonly row: number; readonly line: number } & (
  | { readonly outcome: 'migrated'; readonly target: AnyRecord; readonly records: readonly AnyRecord[] }
  | { readonly outcome: 'skipped' }
  | ({ readonly outcome: 'failed' } & Problem)
);

/** Turns each row into linked records in memory, with no database: every step of a run up to the match. */
export async function* migrate<D>(
  migration: string | MigrationDefinition,
  input: Input,
  options: MigratorOptions<D>,
): AsyncGenerator<MigratedRow> {
  checkOptions('migrate', { takes: OPTION_NAMES, refuses: ROW_CHOICES }, options);
  const { model, shims, ...run } = options;
  const [loaded] = (await loadMigrations(migration, run)) as [LoadedMigration];
  if (loaded.entry)
    throw new RowgraftError('migrate takes one file: give it the migration of one, not one with `files`');

  const bound = new BoundShims(model.inner, { shims: shims ?? (await loadCode({ shims: loaded.code.shims })).shims });
  const source = await spool(input);
  try {
    const table = await openFile(source, requestOf(loaded.migration));
    const batches = (): AsyncIterable<StoredRow[]> => batchesOf(table, { rows: 500, bytes: 1_000_000 });
    const survey = new Survey(compilePlan(model.inner, loaded.migration, table.reading), table.reading, {
      shims: bound,
    });
    for await (const batch of batches()) survey.add(batch);
    const plan = compilePlan(model.inner, loaded.migration, (await survey.conclude(batches)).reading);
    for await (const batch of batches()) {
      for (const row of sourceRows(batch, table.reading)) yield await migrateRow(plan, bound, row);
    }
  } finally {
    await source.dispose();
  }
}

async function migrateRow(plan: Plan, shims: BoundShims, { row, line, cells, fault }: SourceRow): Promise<MigratedRow> {
  try {
    if (plan.skips?.(cells)) return { row, line, outcome: 'skipped' };
    if (fault) throw new RowError(fault);
    const shimmed = new ShimmedRow(plan, shims, cells);
    if (!(await shimmed.migrate())) return { row, line, outcome: 'skipped' };
    const records = [...shimmed.records.values()];
    for (const record of records) putInScope(plan, record);
    return { row, line, outcome: 'migrated', target: records[0]!, records };
  } catch (error) {
    if (!(error instanceof RowError)) throw error;
    return { row, line, outcome: 'failed', ...problemOf(error) };
  }
}

/**
 * Gives a record the scope's values. In a run the model does that, but a program's own model knows nothing of a scope.
 */
function putInScope({ model, migration }: Plan, record: object): void {
  for (const { name, value } of migration.scope) {
    for (const [type, column] of scopedColumns(model, name)) {
      if (!isA(typeOf(record), type)) continue;
      const text = canonicalText(column, value);
      const given = textOf(column, valueIn(record, column) ?? text);
      if (given !== text) {
        const args = {
          table: type.name,
          column: column.name,
          scopeValue: text,
          names: [column.name],
          values: [clipped(given)],
        };
        throw new RowError(fault('constraint', null, message('outside-scope', args)));
      }
      valuesOf(record)[column.name] = valueOf(column, text);
    }
  }
}
