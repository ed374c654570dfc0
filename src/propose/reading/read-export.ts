import { RowgraftError } from '../../errors.js';
import { type Export, type Member } from '../../input/export/members.js';
import { sheetNames } from '../../input/export/sheet-names.js';
import type { Source } from '../../input/source.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import { counted } from '../../text.js';
import { type ReadFile, readFile } from './read-file.js';

export interface ReadMember extends ReadFile {
  /** The name that picks it. */
  readonly file: string;
}

export interface ReadExport {
  readonly name: string;
  readonly files: readonly ReadMember[];
  readonly unread: readonly { file: string; reason: string }[];
}

/** The folder around all of the files, whose name the next export may not share. */
function enclosingFolder(members: readonly Member[]): string {
  const folder = /^[^/]+\//.exec(members[0]?.name ?? '')?.[0] ?? '';
  return members.every(({ name, sheet }) => sheet === undefined && name.startsWith(folder)) ? folder : '';
}

/** A workbook among files is one file, of which a run reads one sheet. */
async function sheetWarnings(source: Source, settings: InputSettings): Promise<string[]> {
  const { length } = await sheetNames(source, settings);
  return length > 1 ? [`Only one of its ${counted(length, 'sheet')} is loaded. Run init on it alone for all.`] : [];
}

export async function readExport(whole: Export, settings: InputSettings): Promise<ReadExport> {
  whole.checkSizes(whole.members);
  const folder = enclosingFolder(whole.members);
  const isWorkbook = whole.members.some(({ sheet }) => sheet !== undefined);
  const members = isWorkbook ? whole.members : whole.members.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));
  const files: ReadMember[] = [];
  const unread: { file: string; reason: string }[] = [];
  for (const member of members) {
    const { name, sheet } = member;
    const file = name.slice(folder.length);
    try {
      const source = await member.open();
      const read = await readFile(source, { ...settings, sheet });
      const more = isWorkbook ? [] : await sheetWarnings(source, settings);
      files.push({ ...read, file, warnings: [...read.warnings, ...more] });
    } catch (error) {
      if (!(error instanceof RowgraftError)) throw error;
      unread.push({ file, reason: error.message });
    }
  }
  return { name: whole.name, files, unread };
}
