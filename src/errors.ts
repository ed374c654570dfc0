// The errors that every layer shares: a problem that the user can fix, the refusal of a file, and the fault of a row.

import { type ArgsOf, causeText, fullText, message, type MessageId, type Surroundings } from './messages/catalogue.js';
import type { Message, MessageArgs } from './messages/message.js';

/** A problem that the user can fix. Its message is complete, so it is shown without a stack. */
export class RowgraftError extends Error {
  override readonly name: string = 'RowgraftError';
}

/** A problem whose message is data, so that each reader can be given their own wording of it. */
export class Refusal extends RowgraftError implements Message {
  readonly id: string;
  readonly args: MessageArgs;

  constructor(data: Message, options?: ErrorOptions) {
    super(fullText(data), options);
    this.id = data.id;
    this.args = data.args;
  }
}

/** Makes the error for a message of the catalogue. */
export function refusal<Id extends MessageId>(id: Id, args: ArgsOf<Id> & Surroundings): Refusal {
  return new Refusal(message(id, args));
}

export const FAILURE_CODES = [
  'malformed',
  'invalid-value',
  'missing-value',
  'missing-reference',
  'ambiguous',
  'constraint',
  'shim',
] as const;
export type FailureCode = (typeof FAILURE_CODES)[number];

/** Why one row cannot be saved. */
export interface Fault {
  readonly code: FailureCode;
  /** The column of the file that is to blame, where one is. */
  readonly field: string | null;
  readonly message: string;
  /** The broken rule without the row's values. It is the name of the row's group among the failed rows. */
  readonly cause: string;
  /** The message as data. Faults that an earlier release stored, or that a user's program makes, have only the text. */
  readonly id?: string;
  readonly args?: MessageArgs;
}

/** One thing that is wrong with a failed row. */
export interface Problem extends Pick<Fault, 'code' | 'field' | 'message'> {
  /** Stays the same from release to release, such as `not-a-date`. It is `text` for what an earlier release stored. */
  readonly id: string;
  readonly args: MessageArgs;
}

/** Fails one row, or one record given to the library, and no other. */
export class RowError extends RowgraftError implements Fault {
  override readonly name: string = 'RowError';
  readonly code: FailureCode;
  readonly field: string | null;
  override readonly cause: string;
  readonly id: string;
  readonly args: MessageArgs;

  constructor(given: Fault) {
    super(given.message);
    const { id, args } = faultData(given);
    this.code = given.code;
    this.field = given.field;
    this.cause = given.cause;
    this.id = id;
    this.args = args;
  }
}

/** Makes a row's fault from a message of the catalogue. */
export function fault(code: FailureCode, field: string | null, data: Message): Fault {
  return { code, field, message: fullText(data), cause: causeText(data), id: data.id, args: data.args };
}

/** Copies a fault out of the error that carried it, so that it can be stored as JSON. */
export function plainFault({ code, field, message, cause, id, args }: Fault): Fault {
  return { code, field, message, cause, id, args };
}

export function faultData({ id, args, message: text }: Pick<Fault, 'id' | 'args' | 'message'>): Message {
  return id === undefined || args === undefined ? message('text', { text }) : { id, args };
}

export function problemOf(given: Omit<Fault, 'cause'>): Problem {
  return { code: given.code, field: given.field, message: given.message, ...faultData(given) };
}

/** The data of an error's message. Refusals of a migration or a flag are plain texts, which get the id `refused`. */
export function errorData(error: RowgraftError): Message {
  const hasData = error instanceof Refusal || error instanceof RowError;
  return hasData ? { id: error.id, args: error.args } : message('refused', { detail: error.message });
}

/** The text of whatever was thrown. */
export function messageOf(error: unknown): string {
  // Node reports a host with several refusing addresses as an AggregateError with no message.
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
