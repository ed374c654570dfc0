// Proposes a migration for a single file: into the existing tables if the file fits them, or else into a new table.

import { basename } from 'node:path';
import type { Source } from '../input/source.js';
import type { InputSettings } from '../migrate/input-settings.js';
import { findType } from '../model/names.js';
import type { CompiledModel } from '../model/types.js';
import type { DraftMigration, Proposal } from './drafting/draft.js';
import { draftForTables } from './drafting/existing-tables.js';
import { draftForNewTable } from './drafting/new-table.js';
import { NULL_WARNING } from './drafting/warnings.js';
import { type Fit, fitToTables } from './fit.js';
import { withIdLinks } from './ids/id-links.js';
import { idColumnOf } from './ids/own-ids.js';
import type { StoredCounter } from './placing/referred-keys.js';
import { type ReadFile, readFile, stemOf } from './reading/read-file.js';

/** What a proposal knows of the database. */
export interface Tables {
  readonly model: CompiledModel;
  /** The words that SQL needs quotes around. */
  readonly reserved: ReadonlySet<string>;
  readonly countStored: StoredCounter;
}

/**
 * The `source` proposed for external ids. It is not the file's name, because orders.csv has to find the ids that
 * customers.csv gave.
 */
export const SOURCE = 'old-system';
const SOURCE_WARNING = `The source is called ${SOURCE}. Give files from one system the same name, and other systems another: a row updates the record that has its @id from that source.`;

/** Drafts the migration for a file that stands alone, whose rows can refer only to the ids that it gives itself. */
function draftWithIdLinks(fit: Fit, { profile, outline }: ReadFile, file: string): DraftMigration {
  const idColumn = idColumnOf(fit.placement, file);
  const placement = withIdLinks(fit.placement, profile.fields, idColumn ? [idColumn] : []);
  return draftForTables({ ...fit, placement }, profile, outline);
}

export async function proposeForFile(
  source: Source,
  target: string | undefined,
  settings: InputSettings,
  { model, reserved, countStored }: Tables,
): Promise<Proposal> {
  const read = await readFile(source, settings);
  const { profile, readingNotes, settings: proposed, warnings } = read;
  const file = basename(source.name);
  const stem = stemOf(source.name);
  const type = target === undefined ? undefined : findType(model, target);
  const isTargetNew = target !== undefined && !type;
  const fit = isTargetNew ? undefined : await fitToTables(model, profile, stem, type, countStored);
  const tableNames = model.types.map(({ name }) => name);
  const draft = fit
    ? draftWithIdLinks(fit, read, file)
    : draftForNewTable(profile, target ?? stem, tableNames, reserved);
  const fitsNoTable = !fit && target === undefined && model.types.length > 0;
  return {
    name: file,
    files: [{ file, draft, readingNotes, settings: proposed }],
    isExport: false,
    leftOut: [],
    source: draft.hasExternalIds ? SOURCE : undefined,
    settings,
    warnings: [
      ...warnings,
      ...(fitsNoTable ? ['No table of the database fits the file, so a new one is proposed. --target names one.'] : []),
      ...(draft.nullWords.length > 0 ? [NULL_WARNING] : []),
      ...draft.doubts,
      ...(draft.hasExternalIds ? [SOURCE_WARNING] : []),
    ],
  };
}
