// Refusals that come with no error from the database: a statement succeeds, but changes other records than it should.

import { message } from '../messages/catalogue.js';
import type { RecordType } from '../model/types.js';
import { classifyError } from '../postgres/errors.js';
import type { Connection } from '../postgres/sql.js';
import { NotWritten } from '../postgres/statements/not-written.js';
import { changesIn } from '../postgres/statements/referrers.js';

export { NotWritten };

export function declined(type: RecordType, verb = 'write'): NotWritten {
  return new NotWritten(message('write-declined', { table: type.name, action: verb }));
}

/** Whether an error is the fault of the records that were given, so that the database would accept other records. */
export function isRefusal(error: unknown): boolean {
  return error instanceof NotWritten || classifyError(error) === 'row';
}

/**
 * Makes a change to `count` records, and throws if it cascades into any others. `hidden` names the tables in which a
 * row-level policy may have hidden referring records, so that they could not be checked beforehand.
 */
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
  const changeCount = (await changesIn(connection, tables)) - before;
  if (changeCount <= count) return result;
  throw new NotWritten(message('hidden-referrer', { tables: hidden }));
}
