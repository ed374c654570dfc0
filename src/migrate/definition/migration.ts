// A migration once it has been parsed: plain data that names types and columns, but is not yet bound to a model or a
// file. `parse.ts` makes a `Migration`, and `plan/plan.ts` compiles it.

import type { DeclaredModel } from '../../model/declared/describe-tables.js';
import type { ScopeEntry } from '../../model/scope.js';
import type { Refinements } from '../../model/spec.js';
import type { InputSettings } from '../input-settings.js';

/** Where a setting stands in the user's files, for messages: `orders.yaml:4`. */
export interface Placed {
  readonly place: string;
}

export interface FieldMapping extends Placed {
  readonly column: string;
  readonly paths: readonly string[];
}

export interface DefaultValue extends Placed {
  readonly path: string;
  readonly value: string;
}

export interface FilterTable extends Placed {
  readonly path: string;
  /** The rules in the order in which they are written. A null output means empty. */
  readonly rules: readonly (readonly [input: string, output: string | null])[];
}

export interface Split extends Placed {
  readonly column: string;
  readonly separator: string;
}

export interface Named extends Placed {
  readonly name: string;
}

/** One entry of `columns`, or one `--column`: where a column's cells come from, if not from the heading of its name. */
export interface ColumnRule extends Placed {
  readonly column: string;
  readonly template?: string;
  /** The headings that the column may have. The list is empty where the run has said that the file lacks the column. */
  readonly headings?: readonly string[];
  readonly optional?: boolean;
}

/** What becomes of a type's records that no row matches. With no values, they are deleted. */
export interface AbsentEntry extends Named {
  readonly values?: Readonly<Record<string, string | null>>;
}

/** The settings that one run adds to its migration. */
export interface RunArguments {
  /** Values for the migration's `params`. */
  readonly params?: Readonly<Record<string, string | number | bigint | boolean>>;
  /** For a column that the migration names: the file's heading, or null if the file has none. */
  readonly columns?: Readonly<Record<string, string | null>>;
  /**
   * Settings that override the migration's `input`. In an export, a key such as `orders.csv:dates` is for one entry.
   */
  readonly input?: InputSettings & { readonly [ofEntry: `${string}:${string}`]: unknown };
}

/** A migration with its included files read: plain data, as the ledger keeps it with a run. */
export interface Migration {
  readonly target: Named;
  readonly fields: readonly FieldMapping[];
  readonly defaults: readonly DefaultValue[];
  readonly filters: readonly FilterTable[];
  readonly split: readonly Split[];
  readonly lookup: readonly Named[];
  readonly keep: readonly Named[];
  readonly links?: readonly Named[];
  readonly empty: 'keep' | 'clear';
  readonly model: Refinements;
  /** Present if `model` names a module. */
  readonly declared?: DeclaredModel;
  readonly input: InputSettings;
  /** The run's parameters. Their values are already filled in wherever the migration has `$name`. */
  readonly params: Readonly<Record<string, string>>;
  readonly scope: readonly ScopeEntry[];
  /** The types that belong to no tenant. Runs that earlier releases stored have no such list. */
  readonly shared?: readonly Named[];
  /** In a scoped export: the names of the types that any of its files writes. The scope limits them in every file. */
  readonly writtenByExport?: readonly string[];
  readonly session: Readonly<Record<string, string>>;
  readonly columns: readonly ColumnRule[];
  readonly only?: 'create' | 'update';
  readonly source?: string;
  readonly absent: readonly AbsentEntry[];
  /** The ids of the warnings that are left out. Runs that earlier releases stored have none. */
  readonly quiet?: readonly string[];
}
