import { basename } from 'node:path';
import { RowgraftError } from '../../errors.js';
import { columnLetters } from '../../input/column-names.js';
import { describeReading } from '../../input/describe.js';
import { looksLikeValue } from '../../input/header.js';
import { openFile } from '../../input/open.js';
import type { OpenedFile, Reading } from '../../input/opened-file.js';
import type { Source } from '../../input/source.js';
import { fullText, message } from '../../messages/catalogue.js';
import type { InputSettings } from '../../migrate/definition/input-settings.js';
import type { ProposedSetting } from '../drafting/draft.js';
import { type Profile, profileOf } from './profile.js';
import { type RowSigns, rowSignsOf } from './row-signs.js';
import { choicesIn, settingsForRows, settingsForValues } from './settings.js';

/** What a file shows before any table is looked at. */
export interface ReadFile {
  readonly profile: Profile;
  readonly outline: Reading;
  readonly reading: readonly string[];
  readonly settings: readonly ProposedSetting[];
  readonly warnings: readonly string[];
}

/** A file's name without its folder and endings. */
export function stemOf(file: string): string {
  return basename(file).replace(/(\.[a-z]\w{0,5})?(\.gz)?$/i, '') || 'import';
}

export async function readFile(source: Source, settings: InputSettings): Promise<ReadFile> {
  const look = async (input: InputSettings): Promise<[OpenedFile, RowSigns]> => {
    const opened = await openFile(source, { fields: [], input });
    return [opened, await rowSignsOf(opened)];
  };
  const plain = await look(settings);
  const [table, signs] =
    plain[1].hasEscapes && !settings.escape ? await look({ ...settings, escape: 'backslash' }) : plain;
  const profile = await profileOf(table, signs.noData, settings);
  if (profile.fields.length === 0) throw new RowgraftError(`${source.name} has no columns to propose a migration for`);
  const proposed = [
    ...choicesIn(table.reading),
    ...settingsForRows(signs),
    ...settingsForValues(profile.fields, table.reading),
  ].filter(({ key }) => settings[key as keyof InputSettings] === undefined);
  return {
    profile,
    outline: table.reading,
    reading: describeReading(table.reading, settings),
    settings: proposed,
    warnings: [
      ...new Set([
        ...[...table.warnings].map(fullText),
        ...profile.unnamed.map((place) =>
          fullText(message('column-without-heading', { column: columnLetters(place) })),
        ),
        ...(settings.header === undefined && looksLikeData(table.reading.header)
          ? ['The header looks like data. --header names its line, and --header false says that there is none.']
          : []),
        ...proposed.flatMap(({ warning }) => warning ?? []),
      ]),
    ],
  };
}

function looksLikeData(header: readonly string[]): boolean {
  return header.filter(looksLikeValue).length * 3 >= header.length;
}
