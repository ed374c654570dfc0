// Reads every file of an export, or every sheet of a workbook, for a proposal. A file that cannot be read is noted.

import { RowgraftError } from '../../errors.js';
import type { Export, Member } from '../../input/export/members.js';
import { sheetNames } from '../../input/export/sheet-names.js';
import type { Source } from '../../input/source.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import { counted } from '../../text.js';
import { type ReadFile, readFile } from './read-file.js';

export interface ReadMember extends ReadFile {
  /** The name by which the migration's `files` section picks this file. */
  readonly file: string;
}

export interface ReadExport {
  readonly name: string;
  readonly files: readonly ReadMember[];
  readonly unread: readonly { file: string; reason: string }[];
}

/**
 * The folder that holds all the files, if any. It is left off their names, since the next export may call it otherwise.
 */
function enclosingFolder(members: readonly Member[]): string {
  const folder = /^[^/]+\//.exec(members[0]?.name ?? '')?.[0] ?? '';
  return members.every(({ name, sheet }) => sheet === undefined && name.startsWith(folder)) ? folder : '';
}

/** A workbook within a folder or an archive counts as one file, and a run reads only one of its sheets. */
async function sheetWarnings(source: Source, settings: InputSettings): Promise<string[]> {
  const { length } = await sheetNames(source, settings);
  return length > 1 ? [`Only one of its ${counted(length, 'sheet')} is loaded. Run init on it alone for all.`] : [];
}

export async function readExport(opened: Export, settings: InputSettings): Promise<ReadExport> {
  opened.checkSizes(opened.members);
  const folder = enclosingFolder(opened.members);
  const isWorkbook = opened.members.some(({ sheet }) => sheet !== undefined);
  const members = isWorkbook ? opened.members : opened.members.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));
  const files: ReadMember[] = [];
  const unread: { file: string; reason: string }[] = [];
  for (const member of members) {
    const { name, sheet } = member;
    const file = name.slice(folder.length);
    try {
      const source = await member.open();
      const read = await readFile(source, { ...settings, sheet });
      const aboutSheets = isWorkbook ? [] : await sheetWarnings(source, settings);
      files.push({ ...read, file, warnings: [...read.warnings, ...aboutSheets] });
    } catch (error) {
      if (!(error instanceof RowgraftError)) throw error;
      unread.push({ file, reason: error.message });
    }
  }
  return { name: opened.name, files, unread };
}
