// The one place where messages are worded. It runs in the server and in the browser, so it may import nothing of
// Node's.

import { FILE_REFUSALS } from './en/file-refusals.js';
import { FILE_WARNINGS } from './en/file-warnings.js';
import { MIGRATION_WARNINGS } from './en/migration-warnings.js';
import { REQUEST_REFUSALS } from './en/request-refusals.js';
import { ROW_FAULTS } from './en/row-faults.js';
import { RUN_WARNINGS } from './en/run-warnings.js';
import { STOP_REASONS } from './en/stop-reasons.js';
import { VALUE_FAULTS } from './en/value-faults.js';
import type { Message, MessageArgs, Notice } from './message.js';
import { sentences, type Wording, type Words } from './wording.js';

const WARNINGS = { ...FILE_WARNINGS, ...MIGRATION_WARNINGS, ...RUN_WARNINGS };

export const CATALOGUE = {
  /** A text that has no id of its own, because an earlier release stored it or a user's program made it. */
  text: sentences(({ text }: { text: string; meaning?: string }) => ({ problem: text })),
  ...VALUE_FAULTS,
  ...ROW_FAULTS,
  ...WARNINGS,
  ...STOP_REASONS,
  ...FILE_REFUSALS,
  ...REQUEST_REFUSALS,
};

export type MessageId = keyof typeof CATALOGUE;
export type ArgsOf<Id extends MessageId> = (typeof CATALOGUE)[Id] extends Wording<infer Args> ? Args : never;

/** The ids that a migration's `quiet` may list. */
export const WARNING_IDS: readonly string[] = Object.keys(WARNINGS);

/** Arguments that any message may have. They say where it applies, and are worded around its own text. */
export type Surroundings = {
  /** The file of an export that the message is about. */
  readonly inFile?: string;
  /** The place in the migration, such as `orders.yaml:4`. Only engineers are shown it. */
  readonly place?: string;
  /** For the refusal of a file: what else may be its real cause. */
  readonly hints?: readonly Message[];
};

/** Makes a message, with the arguments that its entry in the catalogue takes. */
export function message<Id extends MessageId>(id: Id, args: ArgsOf<Id> & Surroundings): Message {
  return { id, args: args as MessageArgs };
}

export function withSurroundings({ id, args }: Message, surroundings: Surroundings): Message {
  return { id, args: { ...args, ...surroundings } };
}

/** Whether a message has one of the ids. The ledger marks the few stored texts that code depends on with `meaning`. */
export function hasId({ id, args }: Message, ...ids: readonly MessageId[]): boolean {
  const meaning = id === 'text' ? (args.meaning ?? id) : id;
  return ids.some((wanted) => wanted === meaning);
}

/** Whether a run has stopped to ask if `absent` may act. `--allow-absent` answers that. */
export function asksToAllowAbsent({
  reasonId,
  reasonArgs,
}: {
  reasonId: string | null;
  reasonArgs: MessageArgs | null;
}): boolean {
  const reason = { id: reasonId ?? '', args: reasonArgs ?? {} };
  return hasId(reason, 'too-many-absent', 'absent-from-empty-file', 'absent-maybe-dismissed');
}

/** The whole text of a message, with the advice for engineers. */
export function fullText(data: Message): string {
  return textFor('engineer', data);
}

/** The text of a message for someone who has only the file: it names no setting, flag or command. */
export function plainText(data: Message): string {
  return textFor('anyone', data);
}

export function noticeOf(data: Message): Notice {
  return { id: data.id, args: data.args, message: fullText(data) };
}

/** The rule that a row's fault breaks, without the row's values. It names a group of failed rows. */
export function causeText(data: Message): string {
  const wording = wordingOf(data);
  return wording.cause ? wording.cause(data.args) : wording.words(data.args, plainText).problem;
}

/** A fault without the arguments that differ from row to row. Rows have one cause if this is equal for them. */
export function causeOf(data: Message): Message {
  const { rowArgs = [] } = wordingOf(data);
  const shared = Object.entries(data.args).filter(([name]) => !rowArgs.includes(name));
  return { id: data.id, args: Object.fromEntries(shared) };
}

/** The messages without repeats, in the order in which each first appears. */
export function distinct(messages: Iterable<Message>): Message[] {
  return [...new Map([...messages].map((data) => [JSON.stringify([data.id, data.args]), data])).values()];
}

type Reader = 'anyone' | 'engineer';

function wordingOf({ id }: Message): Wording<MessageArgs> {
  if (Object.hasOwn(CATALOGUE, id)) return CATALOGUE[id as MessageId] as Wording<MessageArgs>;
  // A newer release that shares the ledger may have stored an id that this one does not know.
  return sentences((args) => ({ problem: `${id} ${JSON.stringify(args)}` }));
}

function textFor(reader: Reader, data: Message): string {
  const say = (inner: Message): string => textFor(reader, inner);
  const wording = wordingOf(data);
  const words = wording.words(data.args, say);
  const shown = reader === 'engineer' ? words : { problem: words.problem, remedy: words.remedy };
  let text = joined(shown, wording.form);

  const { inFile, place, hints } = data.args as Surroundings;
  if (place && reader === 'engineer') text = `${place}: ${text}`;
  if (inFile !== undefined) text = `${inFile}: ${text}`;
  return hints ? [text, ...hints.map(say)].join('\n') : text;
}

function joined({ problem, remedy, advice }: Words, form: Wording<MessageArgs>['form']): string {
  if (form !== 'clause') return [problem, remedy, advice].filter(Boolean).join(form === 'lines' ? '\n' : ' ');
  const waysOut = remedy && advice ? `${remedy}, or ${advice}` : (remedy ?? advice);
  return waysOut ? `${problem}: ${waysOut}` : problem;
}
