import { noticeOf } from '../../messages/catalogue.js';
import type { Message, Notice } from '../../messages/message.js';
import type { Pinned } from '../../run/pinned.js';

/** A run's warnings as a summary gives them: as texts and as data, without those that its migration makes `quiet`. */
export function shownWarnings(pinned: Pinned, all: readonly Message[]): { warnings: string[]; notices: Notice[] } {
  const notices = all.filter((warning) => !isQuiet(pinned, warning)).map(noticeOf);
  return { warnings: notices.map((notice) => notice.message), notices };
}

/** A warning about one file of an export goes by that file's migration. Any other must be quiet in all of them. */
function isQuiet({ files }: Pinned, { id, args }: Message): boolean {
  const own = files.filter(({ name }) => name === args.inFile);
  return (own.length > 0 ? own : files).every(({ migration }) => migration.quiet?.includes(id));
}
