// Checks a migration as it was written, fills in the run's parameters, and returns it as a `Migration`. The public
// types for writing a migration in code are here too.

import type { z } from 'zod';
import { RowgraftError } from '../../errors.js';
import { WARNING_IDS } from '../../messages/catalogue.js';
import type { Refinements } from '../../model/spec.js';
import { quoted, suggestion } from '../../text.js';
import type { InputSettings } from '../input-settings.js';
import { columnRules } from './columns.js';
import { withGivenInput } from './given-input.js';
import type { Migration, Named, Placed, RunArguments } from './migration.js';
import { RunParameters } from './parameters.js';
import { migrationSchema, TABLES } from './schema.js';
import { parse, within, type Written } from './written.js';

type Scalar = string | number | bigint | boolean;
type Names = string | readonly string[];
/** A table, or the names of files that hold it. */
type Included<T> = Readonly<Record<string, T>> | Names;

/** A migration as a module exports it, or a program passes it. */
export interface MigrationDefinition {
  readonly target: string;
  readonly fields: Included<Names | null>;
  readonly defaults?: Included<Scalar | null>;
  readonly filters?: Included<Readonly<Record<string, Scalar | null>>>;
  readonly split?: Readonly<Record<string, string>>;
  readonly lookup?: Names;
  readonly keep?: Names;
  readonly links?: Names;
  readonly empty?: 'keep' | 'clear';
  /**
   * Each parameter's default, or null if each run must give it. Elsewhere in the migration, `$name` stands for its
   * value.
   */
  readonly params?: Readonly<Record<string, Scalar | null>>;
  /** A column, or `Type.column`, to the value of the only records that the run sees. */
  readonly scope?: Readonly<Record<string, Scalar>>;
  /** The types that belong to no tenant, and that the scope does not limit. */
  readonly shared?: Names;
  /** Settings, `role` among them, for each statement on the application's tables. */
  readonly session?: Readonly<Record<string, Scalar>>;
  /** By column: a template such as `{First} {Last}`, or the column's other headings and whether it is optional. */
  readonly columns?: Readonly<
    Record<string, Scalar | { readonly or?: string | readonly string[]; readonly optional?: boolean }>
  >;
  readonly only?: 'create' | 'update';
  /** The system that the ids in `@id` are from. */
  readonly source?: string;
  /** By type: what becomes of its records that no row matches. */
  readonly absent?: Readonly<Record<string, 'delete' | Readonly<Record<string, Scalar | null>>>>;
  /** The ids of warnings to leave out, such as `unmapped-columns`. */
  readonly quiet?: Names;
  readonly model?: Refinements | string;
  readonly shims?: string;
  readonly schema?: string;
  readonly input?: InputSettings;
}

/**
 * A migration of a folder, a zip archive or a workbook. The keys other than `files` apply to each file, unless the file
 * has its own.
 */
export interface ExportDefinition
  extends Pick<
    MigrationDefinition,
    'params' | 'scope' | 'shared' | 'session' | 'source' | 'schema' | 'model' | 'shims' | 'input' | 'absent' | 'quiet'
  > {
  /** For each name or pattern of files or sheets: their migration, or the name of the migration's file. */
  readonly files: Readonly<Record<string, string | (MigrationDefinition & { readonly optional?: boolean })>>;
}

/** A migration, or the name of its file. */
export type MigrationSource = string | MigrationDefinition | ExportDefinition;

export const INCLUDABLE = ['fields', 'defaults', 'filters'] as const;
export type Includes = Partial<Record<(typeof INCLUDABLE)[number], readonly Written[]>>;

/** One entry of `fields`, `defaults` or `filters`. */
interface TableEntry<Value> extends Placed {
  readonly name: string;
  readonly value: Value;
}

/** Checks the shape of a migration. `included` holds the files that stand in for its tables. */
export function parseMigration(source: Written, included: Includes = {}, run: RunArguments = {}): Migration {
  const params = new RunParameters(source, run.params);
  const written = params.fillMigration(source);
  const includes = { ...included, defaults: included.defaults?.map((part) => params.fillDefaultsFile(part)) };
  const given = parse(migrationSchema, written);
  const entries = <T>(key: keyof Includes, schema: z.ZodType<Map<string, T>>): TableEntry<T>[] =>
    (includes[key] ?? [within(written, key)]).flatMap((part) =>
      [...parse(schema, part)].map(([name, value]) => ({ name, value, place: part.placeOf([name]) })),
    );
  const named = (key: string, list: readonly string[] = []): Named[] =>
    list.map((name) => ({ name, place: written.placeOf([key]) }));

  const fields = entries('fields', TABLES.fields).flatMap(({ name: column, value: paths, place }) =>
    paths?.length ? [{ column, paths, place }] : [],
  );
  if (fields.length === 0) {
    throw new RowgraftError(`${written.placeOf(['fields'])}: map at least one column, as in \`Email: Customer.email\``);
  }
  return {
    target: { name: given.target, place: written.placeOf(['target']) },
    fields,
    defaults: entries('defaults', TABLES.defaults).flatMap(({ name: path, value, place }) =>
      value === null || value === '' ? [] : [{ path, value, place }],
    ),
    filters: entries('filters', TABLES.filters).map(({ name: path, value: rules, place }) => ({
      path,
      rules: [...rules],
      place,
    })),
    split: [...(given.split ?? [])].map(([column, separator]) => ({
      column,
      separator,
      place: written.placeOf(['split', column]),
    })),
    lookup: named('lookup', given.lookup),
    keep: named('keep', given.keep),
    links: given.links && named('links', given.links),
    empty: given.empty ?? 'keep',
    model: Object.fromEntries(given.model ?? []),
    input: withGivenInput(given.input ?? {}, run.input),
    params: params.values,
    scope: [...(given.scope ?? [])].map(([name, value]) => {
      const place = written.placeOf(['scope', name]);
      if (value.trim() === '') throw new RowgraftError(`${place}: a scope needs a value`);
      return { name, value, place };
    }),
    shared: given.shared && named('shared', given.shared),
    session: Object.fromEntries([...(given.session ?? [])].map(([name, value]) => [settingName(name, written), value])),
    columns: columnRules(given.columns, fields, written, run.columns),
    only: given.only,
    source: given.source?.trim() || undefined,
    absent: [...(given.absent ?? [])].map(([name, action]) => ({
      name,
      place: written.placeOf(['absent', name]),
      values: typeof action === 'string' ? undefined : action,
    })),
    quiet: given.quiet?.map((id) => warningId(id, written)),
  };
}

/**
 * Checks an id under `quiet`. If a misspelt id were let through, its warning would go on showing with no explanation.
 */
function warningId(id: string, written: Written): string {
  if (WARNING_IDS.includes(id)) return id;
  throw new RowgraftError(
    `${written.placeOf(['quiet'])}: no warning has the id ${quoted(id)}. ${suggestion(id, WARNING_IDS)}`,
  );
}

/** The settings that `session` may not have. They would change which tables are meant, or how values are read. */
const RESERVED_SETTING = /^(search_path|client_encoding|session_authorization|extra_float_digits|transaction_\w+)$/;

function settingName(given: string, written: Written): string {
  const name = given.toLowerCase();
  if (!RESERVED_SETTING.test(name)) return name;
  const advice = name === 'search_path' ? ' Use --schema.' : '';
  throw new RowgraftError(
    `${written.placeOf(['session', given])}: Rowgraft depends on this setting, so a migration cannot change it.${advice}`,
  );
}
