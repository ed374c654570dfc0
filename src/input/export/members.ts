// Opens a whole export, for a migration with `files`, and lists its members: the files of a folder or a zip archive, or
// the sheets of a workbook.

import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { refusal } from '../../errors.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import type { Archive } from '../bytes/archive.js';
import { binaryFormat, isLitter, markupFormat } from '../bytes/content.js';
import { fileError } from '../files.js';
import { SizeCheck } from '../limits.js';
import type { Markup } from '../sheets/open-book.js';
import { firstBytes, type Input, scratchSpace, type Source, spool } from '../source.js';
import { openText } from '../text/encoding.js';

/** One file of an export, or one sheet of a workbook. */
export interface Member {
  /** The member's path within the export, with `/` between folders. */
  readonly name: string;
  readonly sheet?: string;
  /** The member is a sheet that a spreadsheet does not show. */
  readonly hidden?: boolean;
  open(): Promise<Source>;
}

/** A folder, a zip archive or a workbook. Any other file is an export of one. */
export interface Export {
  readonly name: string;
  readonly members: readonly Member[];
  /** Checks the members that will be opened, together, against the limit on expansion. */
  checkSizes(members: readonly Member[]): void;
  dispose(): Promise<void>;
}

const MOST_FILES = 65_535;

export async function openExport(
  input: Input,
  settings: InputSettings,
  name?: string,
  signal?: AbortSignal,
): Promise<Export> {
  if (typeof input === 'string' && (await stat(input).catch(() => undefined))?.isDirectory()) {
    return openFolder(input, name, signal);
  }
  const source = await spool(input, name, signal);
  try {
    const sizes = new SizeCheck(source.name, settings);
    const binary = binaryFormat(await firstBytes(source));
    const archive =
      binary === 'zip' ? await (await import('../bytes/archive.js')).Archive.open(source, sizes) : undefined;
    if (archive && !archive.isDocument) return filesIn(archive);
    archive?.close();
    if (archive || binary === 'xls') return await sheetsIn(source, sizes);
    const markup = binary ? undefined : await xmlWorkbookIn(source, settings);
    if (markup) return await sheetsIn(source, sizes, markup);
    return {
      name: source.name,
      members: [{ name: basename(source.name), open: async () => source }],
      checkSizes() {},
      dispose: () => source.dispose(),
    };
  } catch (error) {
    await source.dispose();
    throw error;
  }
}

async function openFolder(root: string, givenName: string | undefined, signal?: AbortSignal): Promise<Export> {
  const space = scratchSpace();
  const members: Member[] = [];
  // The loop adds each sub-folder to this list, and so comes to it later.
  const folders = [''];
  for (const folder of folders) {
    const entries = await readdir(join(root, folder), { withFileTypes: true }).catch((error: unknown) =>
      Promise.reject(fileError('read', join(root, folder), error)),
    );
    for (const entry of entries) {
      const name = folder + entry.name;
      if (isLitter(name)) continue;
      // A symbolic link to a folder is not followed, since links can form a circle.
      if (entry.isDirectory()) folders.push(`${name}/`);
      else members.push({ name, open: async () => ({ path: join(root, name), name, signal, ...space }) });
    }
    if (members.length > MOST_FILES) throw refusal('too-many-files', { file: root, limit: MOST_FILES });
  }
  return { name: givenName ?? root, members, checkSizes() {}, dispose: space.dispose };
}

async function xmlWorkbookIn(source: Source, { encoding }: InputSettings): Promise<Markup | undefined> {
  const format = markupFormat((await firstBytes(source)).toString().replace(/^\ufeff/, ''));
  return format === 'xls' || format === 'ods' ? { format, text: await openText(source, encoding) } : undefined;
}

async function sheetsIn(source: Source, sizes: SizeCheck, markup?: Markup): Promise<Export> {
  const { openBook } = await import('../sheets/open-book.js');
  const book = await openBook(source, sizes, markup);
  book.close?.();
  const members = book.sheets.map(({ name, hidden }) => ({ name, sheet: name, hidden, open: async () => source }));
  return { name: source.name, members, checkSizes() {}, dispose: () => source.dispose() };
}

function filesIn(archive: Archive): Export {
  const { source } = archive;
  const dispose = (): Promise<void> => {
    archive.close();
    return source.dispose();
  };
  const members = archive.names.flatMap((entry) => {
    // Some archivers write `./orders.csv`, which is no hidden file.
    const name = entry.replace(/(?<=^|\/)(\.\/)+/g, '');
    return isLitter(name) ? [] : { name, entry, open: () => archive.unpack(entry, name) };
  });
  const entries = new Map<Member, string>(members.map((member) => [member, member.entry]));
  return {
    name: source.name,
    members,
    checkSizes: (opened) => archive.checkExpansion(opened.map((member) => entries.get(member)!)),
    dispose,
  };
}
