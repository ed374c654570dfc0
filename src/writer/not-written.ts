import { fullText, message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { RecordType } from '../model/types.js';
import { classifyError } from '../postgres/errors.js';
import type { Connection } from '../postgres/sql.js';
import { changesIn } from '../postgres/statements/referrers.js';

/** The database wrote other records than it was given: another client changed one, or a trigger declined it. */
export class NotWritten extends Error {
  constructor(readonly data: Message) {
    super(fullText(data));
  }
}

export function declined(type: RecordType, verb = 'write'): NotWritten {
  return new NotWritten(message('write-declined', { table: type.name, action: verb }));
}

/** Whether the database has refused what it was given, and would take other records. */
export function isRefusal(error: unknown): boolean {
  return error instanceof NotWritten || classifyError(error) === 'row';
}

/** Refuses a change of `count` records that turns out to reach others, in tables where a policy has hidden them. */
export async function withoutCascade<T>(
  connection: Connection,
  type: RecordType,
  hidden: readonly string[],
  count: number,
  change: () => Promise<T>,
): Promise<T> {
  if (hidden.length === 0) return change();
  const tables = [...hidden, type.spec.table];
  const before = await changesIn(connection, tables);
  const result = await change();
  if ((await changesIn(connection, tables)) - before <= count) return result;
  throw new NotWritten(message('hidden-referrer', { tables: hidden }));
}
