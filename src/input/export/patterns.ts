import { basename } from 'node:path';
import { RE2JS } from 're2js';
import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { LoadedMigration } from '../migration/load.js';
import type { Export, Member } from './members.js';

type Entry = NonNullable<LoadedMigration['entry']>;

const folded = (name: string): string => name.normalize('NFC').toLowerCase();
const BY_NAME = new Intl.Collator('en', { numeric: true });

/** A sheet has no ending, so `orders.csv` also names the sheet Orders. */
export function sheetPattern(pattern: string): string {
  return pattern.replace(/\.(csv|tsv|txt|xlsx|jsonl?)$/i, '');
}

/** `*` is any text within a name, and `?` one character. A pattern need not name the folders that a file is in. */
function picks(pattern: string, { name, sheet }: Member): boolean {
  const source = (text: string): string =>
    Array.from(folded(text), (mark) => (mark === '*' ? '[^/]*' : mark === '?' ? '[^/]' : RE2JS.quote(mark))).join('');
  const forms = sheet === undefined ? [pattern] : [pattern, sheetPattern(pattern)];
  return RE2JS.matches(`(?s)(?:.*/)?(?:${forms.map(source).join('|')})`, folded(name));
}

/** A name is more specific than any pattern, and a pattern with more text than one with less. */
const specificity = (pattern: string): number =>
  /[*?]/.test(pattern) ? pattern.replace(/[*?]/g, '').length : Infinity;

/** For each entry its files, by name; and the files that no entry picks. Refuses an export that lacks one. */
export function pickMembers(
  entries: readonly Entry[],
  { name, members }: Export,
): { picked: Member[][]; unlisted: string[] } {
  const [picked, unlisted] = [entries.map((): Member[] => []), [] as string[]];
  for (const member of members.toSorted((a, b) => BY_NAME.compare(a.name, b.name))) {
    const fitting = entries.filter(({ pattern }) => picks(pattern, member));
    const most = Math.max(...fitting.map(({ pattern }) => specificity(pattern)));
    const [best, rival] = fitting.filter(({ pattern }) => specificity(pattern) === most);
    if (rival)
      throw refusal('file-fits-two-patterns', { file: member.name, pattern: best!.pattern, place: rival.place });
    if (best) picked[entries.indexOf(best)]!.push(member);
    else unlisted.push(member.name);
  }
  const missing = entries.filter(({ optional }, at) => !optional && picked[at]!.length === 0);
  if (missing.length > 0) {
    const refusals = missing.map(({ pattern, place }) =>
      message('missing-file', { file: name, pattern, known: unlisted, place }),
    );
    const isOneFile = members.length === 1 && members[0]!.name === basename(name) && members[0]!.sheet === undefined;
    throw refusal('missing-files', { refusals, isOneFile });
  }
  entries.forEach(({ pattern, place }, at) => {
    // A copy in another folder is likelier an old one than a second part.
    const enclosing = ({ name: path }: Member): string =>
      path.split('/').slice(0, -pattern.split('/').length).join('/');
    const [first, ...others] = picked[at]!;
    const stray = others.find((member) => member.sheet === undefined && enclosing(member) !== enclosing(first!));
    if (stray) throw refusal('file-in-two-folders', { files: [first!.name, stray.name], pattern, place });
  });
  return { picked, unlisted };
}
