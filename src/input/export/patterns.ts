// Shares an export's files out among the entries of a migration's `files`, by the entries' names and patterns.

import { basename } from 'node:path';
import { RE2JS } from 're2js';
import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { ExportEntry } from '../migration/load.js';
import type { Export, Member } from './members.js';

const folded = (name: string): string => name.normalize('NFC').toLowerCase();
const BY_NAME = new Intl.Collator('en', { numeric: true });

/** The pattern for sheets. A sheet's name has no file extension, so `orders.csv` also names the sheet Orders. */
export function sheetPattern(pattern: string): string {
  return pattern.replace(/\.(csv|tsv|txt|xlsx|jsonl?)$/i, '');
}

/** `*` is any text within a name, and `?` one character. A pattern need not name the folders that a file is in. */
function picks(pattern: string, { name, sheet }: Member): boolean {
  const toRegex = (text: string): string => Array.from(folded(text), characterRegex).join('');
  const forms = sheet === undefined ? [pattern] : [pattern, sheetPattern(pattern)];
  return RE2JS.matches(`(?s)(?:.*/)?(?:${forms.map(toRegex).join('|')})`, folded(name));
}

function characterRegex(character: string): string {
  if (character === '*') return '[^/]*';
  return character === '?' ? '[^/]' : RE2JS.quote(character);
}

/** A name is more specific than any pattern, and a pattern with more text than one with less. */
const specificity = (pattern: string): number =>
  /[*?]/.test(pattern) ? pattern.replace(/[*?]/g, '').length : Infinity;

/**
 * Gives each file to the most specific entry that picks it. `picked` has each entry's files, sorted by name, and
 * `unlisted` names the files that no entry picks. Refuses an export that has no file for an entry that is not optional.
 */
export function pickMembers(
  entries: readonly ExportEntry[],
  { name, members }: Export,
): { picked: Member[][]; unlisted: string[] } {
  const shares = entries.map((entry) => ({ ...entry, files: [] as Member[] }));
  const unlisted: string[] = [];
  for (const member of members.toSorted((a, b) => BY_NAME.compare(a.name, b.name))) {
    const fitting = shares.filter(({ pattern }) => picks(pattern, member));
    const most = Math.max(...fitting.map(({ pattern }) => specificity(pattern)));
    const [best, rival] = fitting.filter(({ pattern }) => specificity(pattern) === most);
    if (best && rival) {
      throw refusal('file-fits-two-patterns', { file: member.name, pattern: best.pattern, place: rival.place });
    }
    if (best) best.files.push(member);
    else unlisted.push(member.name);
  }
  const missing = shares.filter(({ optional, files }) => !optional && files.length === 0);
  if (missing.length > 0) {
    const isOneFile =
      members.length === 1 && members.every((member) => member.name === basename(name) && member.sheet === undefined);
    const refusals = missing.map(({ pattern, place }) =>
      message('missing-file', { file: name, pattern, known: isOneFile ? [] : unlisted, place }),
    );
    throw refusal('missing-files', { refusals, isOneFile });
  }
  for (const share of shares) checkOneFolder(share, share.files);
  return { picked: shares.map(({ files }) => files), unlisted };
}

/** Refuses an entry's files if they lie in different folders. A second copy is more likely old than a second part. */
function checkOneFolder({ pattern, place }: ExportEntry, [first, ...others]: readonly Member[]): void {
  if (!first) return;
  const patternDepth = pattern.split('/').length;
  const folderOf = ({ name }: Member): string => name.split('/').slice(0, -patternDepth).join('/');
  const stray = others.find((member) => member.sheet === undefined && folderOf(member) !== folderOf(first));
  if (stray) throw refusal('file-in-two-folders', { files: [first.name, stray.name], pattern, place });
}
