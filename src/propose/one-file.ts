import { basename } from 'node:path';
import type { Source } from '../input/source.js';
import type { InputSettings } from '../migrate/input-settings.js';
import { findType } from '../model/names.js';
import type { CompiledModel } from '../model/types.js';
import type { Proposal } from './drafting/draft.js';
import { draftForTables } from './drafting/existing-tables.js';
import { fitToTables } from './fit.js';
import { withIdLinks } from './ids/id-links.js';
import { draftForNewTable } from './drafting/new-table.js';
import { idColumnOf } from './ids/own-ids.js';
import { readFile, stemOf } from './reading/read-file.js';
import type { StoredCounter } from './placing/referred-keys.js';
import { NULL_WARNING } from './drafting/warnings.js';

/** What a proposal knows of the database. */
export interface Tables {
  readonly model: CompiledModel;
  /** The words that SQL needs quotes around. */
  readonly reserved: ReadonlySet<string>;
  readonly countStored: StoredCounter;
}

/** Not the file's name: orders.csv has to find the ids that customers.csv gave. */
export const SOURCE = 'old-system';
const SOURCE_WARNING = `The source is called ${SOURCE}. Give files from one system the same name, and other systems another: a row updates the record that has its @id from that source.`;

export async function proposeForFile(
  source: Source,
  target: string | undefined,
  settings: InputSettings,
  { model, reserved, countStored }: Tables,
): Promise<Proposal> {
  const { profile, outline, reading, settings: proposed, warnings } = await readFile(source, settings);
  const [file, stem] = [basename(source.name), stemOf(source.name)];
  const type = target === undefined ? undefined : findType(model, target);
  const fit = target !== undefined && !type ? undefined : await fitToTables(model, profile, stem, type, countStored);
  const id = fit && idColumnOf(fit.placement, file);
  const draft = fit
    ? draftForTables(
        { ...fit, placement: withIdLinks(fit.placement, profile.fields, id ? [id] : []) },
        profile,
        outline,
      )
    : draftForNewTable(
        profile,
        target ?? stem,
        model.types.map(({ name }) => name),
        reserved,
      );
  const isLost = !fit && target === undefined && model.types.length > 0;
  return {
    name: file,
    files: [{ file, draft, reading, settings: proposed }],
    isExport: false,
    leftOut: [],
    source: draft.hasExternalIds ? SOURCE : undefined,
    settings,
    warnings: [
      ...warnings,
      ...(isLost ? ['No table of the database fits the file, so a new one is proposed. --target names one.'] : []),
      ...(draft.nullWords.length > 0 ? [NULL_WARNING] : []),
      ...draft.doubts,
      ...(draft.hasExternalIds ? [SOURCE_WARNING] : []),
    ],
  };
}
