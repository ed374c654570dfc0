// The first step of a proposal: opens one file, profiles its fields, and proposes the settings for reading it.

import { basename } from 'node:path';
import { RowgraftError } from '../../errors.js';
import { columnLetters } from '../../input/column-names.js';
import { describeReading } from '../../input/describe.js';
import { looksLikeValue } from '../../input/header.js';
import { openFile } from '../../input/open.js';
import type { OpenedFile, Reading } from '../../input/opened-file.js';
import type { Source } from '../../input/source.js';
import { fullText, message } from '../../messages/catalogue.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import { type Profile, profileOf } from './profile.js';
import { type RowSigns, rowSignsOf } from './row-signs.js';
import { choicesIn, type ProposedSetting, settingsForRows, settingsForValues } from './settings.js';

/** What a file shows before any table is looked at. */
export interface ReadFile {
  readonly profile: Profile;
  /** The file's header and format, as they were found. */
  readonly outline: Reading;
  /** Sentences that tell the user how the file was read. */
  readonly readingNotes: readonly string[];
  readonly settings: readonly ProposedSetting[];
  readonly warnings: readonly string[];
}

/** A file's name without its folder and endings. */
export function stemOf(file: string): string {
  return basename(file).replace(/(\.[a-z]\w{0,5})?(\.gz)?$/i, '') || 'import';
}

/** Opens a file and scans its rows. If they show backslash escapes, the file is opened again to be read that way. */
async function openAndScan(source: Source, input: InputSettings): Promise<{ opened: OpenedFile; signs: RowSigns }> {
  const opened = await openFile(source, { fields: [], input });
  const signs = await rowSignsOf(opened);
  return signs.hasEscapes && !input.escape ? openAndScan(source, { ...input, escape: 'backslash' }) : { opened, signs };
}

export async function readFile(source: Source, settings: InputSettings): Promise<ReadFile> {
  const { opened, signs } = await openAndScan(source, settings);
  const profile = await profileOf(opened, signs.skippedLines, settings);
  if (profile.fields.length === 0) throw new RowgraftError(`${source.name} has no columns to propose a migration for`);
  const proposed = [
    ...choicesIn(opened.reading),
    ...settingsForRows(signs),
    ...settingsForValues(profile.fields, opened.reading),
  ].filter(({ key }) => settings[key as keyof InputSettings] === undefined);
  return {
    profile,
    outline: opened.reading,
    readingNotes: describeReading(opened.reading, settings),
    settings: proposed,
    warnings: [
      ...new Set([
        ...[...opened.warnings].map(fullText),
        ...profile.unnamed.map((position) =>
          fullText(message('column-without-heading', { column: columnLetters(position) })),
        ),
        ...(settings.header === undefined && looksLikeData(opened.reading.header)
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
