// Ledger versions 1 and 2 stored messages as English sentences. They are read as messages with the id `text`.
// Code depends on what a few of them mean, so this file, and no other, knows those sentences as they were released.

import { message, type MessageId } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';

/** For each of those sentences: the id that the same message has today. */
const MEANINGS: readonly { readonly sentence: RegExp; readonly meaning: MessageId }[] = [
  { sentence: /^the row has fewer cells than the header/, meaning: 'too-few-cells' },
  { sentence: /^the row has more cells than the header/, meaning: 'too-many-cells' },
  { sentence: /^Undo and trace do not cover/, meaning: 'table-not-journalled' },
  { sentence: /resume with --allow-absent$/, meaning: 'too-many-absent' },
];

/** The message for a stored text. A failed row's text quotes its values, so its meaning is told by its `cause`. */
export function earlierText(text: string, cause = text): Message {
  const known = MEANINGS.find(({ sentence }) => sentence.test(cause));
  return message('text', known ? { text, meaning: known.meaning } : { text });
}

/** Reads a stored list of messages, in which each may be data or an earlier version's sentence. */
export function storedMessages(stored: readonly (Message | string)[] = []): Message[] {
  return stored.map((item) => (typeof item === 'string' ? earlierText(item) : item));
}
