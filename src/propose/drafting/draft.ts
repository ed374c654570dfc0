// The types of a proposal: what `init` has decided about each file, before `yaml.ts` writes it out.

import type { InputSettings } from '../../migrate/input-settings.js';
import type { Tenant } from '../placing/tenant.js';
import type { ProposedSetting } from '../reading/settings.js';

/** A line of `fields`. It has no path if the file's column could not be placed. */
export interface DraftField {
  readonly column: string;
  readonly path?: string;
  readonly note?: string;
}

/** A line of `defaults`. It has no value if the user must supply one. */
export interface DraftDefault {
  readonly path: string;
  readonly value?: string;
  readonly isGuess: boolean;
}

/** What the `model` section says about one type. */
export interface DraftRefinement {
  key?: readonly string[];
  owners?: readonly string[];
  references?: Record<string, string>;
  generate?: Record<string, string>;
}

/** A proposed migration, before it is written out. */
export interface DraftMigration {
  readonly target: string;
  readonly tenant?: Tenant;
  /** The types that the rows can change, and that have no way to the tenant. */
  readonly shared?: readonly string[];
  /** Whether a path ends in `@id`, so that the migration needs a `source`. */
  readonly hasExternalIds?: boolean;
  /** The templates of the `columns` section, by the name of the column that each makes. */
  readonly templates: Readonly<Record<string, string>>;
  /** The fields, in the file's order. */
  readonly fields: readonly DraftField[];
  /** How many of the file's columns are read: by a field, by a template or by `*`. */
  readonly placed: number;
  readonly defaults: readonly DraftDefault[];
  /** The paths of the mandatory columns that nothing fills. */
  readonly unfilled: readonly string[];
  readonly model: Readonly<Record<string, DraftRefinement>>;
  readonly filters: Readonly<Record<string, Readonly<Record<string, string>>>>;
  readonly split: Readonly<Record<string, string>>;
  /** What the user should check before a run. */
  readonly doubts: readonly string[];
  /** The SQL that creates the tables, if they are proposed too. */
  readonly schema?: string;
  /** The spellings of NULL in the placed columns. */
  readonly nullWords: readonly string[];
}

/** A file's draft, and how the file was read. */
export interface FileDraft {
  /** The file's name, or within an export the name by which the `files` section picks it. */
  readonly file: string;
  readonly draft: DraftMigration;
  /** Sentences that tell the user how the file was read. */
  readonly readingNotes: readonly string[];
  readonly settings: readonly ProposedSetting[];
}

/** A file of an export that the migration leaves out. */
export interface LeftOut {
  readonly file: string;
  readonly reason: string;
}

export interface Proposal {
  readonly name: string;
  /** There is exactly one file, unless the input is an export. */
  readonly files: readonly FileDraft[];
  readonly isExport: boolean;
  readonly leftOut: readonly LeftOut[];
  readonly source?: string;
  /** The settings that the user gave to `init`. */
  readonly settings: InputSettings;
  readonly warnings: readonly string[];
}
