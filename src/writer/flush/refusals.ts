// When a trigger or a row-level policy refuses a statement, finds out which of its records are at fault. That saves
// halving the batch for each of them.

import type { DatabaseError } from 'pg';
import { inSavepoint } from '../../postgres/connection/transaction.js';
import { asksForAnotherTry, classifyError, isKeyViolation } from '../../postgres/errors.js';
import type { Connection } from '../../postgres/sql.js';
import type { ChangeSql } from '../../postgres/statements/changes.js';
import { tryOneByOne } from '../../postgres/statements/one-by-one.js';
import type { SimulatedRecord } from '../state/records.js';

/** The database has refused a statement, and has then named the records that it will not take. */
export class RecordsRefused extends Error {
  constructor(
    readonly errors: ReadonlyMap<SimulatedRecord, DatabaseError>,
    /**
     * Every refused record is new, and was refused for its own values. If false, the records' rows are only suspects,
     * because the tables were not as those rows would find them in file order.
     */
    readonly isCertain: boolean,
    cause: unknown,
  ) {
    super('the database has refused some records', { cause });
  }
}

/**
 * Sends a statement with `send`. If a trigger or a policy refuses it, the server tries `change` one record at a time,
 * and this throws `RecordsRefused` with all the records concerned.
 */
export async function namingRefused<T>(
  connection: Connection,
  records: readonly SimulatedRecord[],
  change: ChangeSql,
  send: () => Promise<T>,
): Promise<T> {
  const [first] = records;
  if (!first || records.length === 1) return send();
  const { type, flush } = first.table;
  if (!(type.spec.sideEffects === 'triggers' || type.spec.rowSecurity)) return send();
  try {
    return await inSavepoint(connection, send);
  } catch (error) {
    if (classifyError(error) !== 'row') throw error;
    const { errors, restOnValues } = await tryOneByOne(connection, change, error as DatabaseError).catch(
      (loopError: unknown) => Promise.reject(classifyError(loopError) === 'transient' ? loopError : error),
    );
    // An error that is not a row's fault may have been caused by the loop itself.
    const rowErrors = [...errors].filter(([, recordError]) => classifyError(recordError) === 'row');
    const mayPassNextTime = rowErrors.some(
      ([, recordError]) => isKeyViolation(recordError) || asksForAnotherTry(recordError),
    );
    const areOwnFaults = rowErrors.length === errors.size && !mayPassNextTime;
    const isCertain = restOnValues && areOwnFaults && flush.backward.length === 0 && !first.stored;
    const byRecord = new Map(rowErrors.map(([index, recordError]) => [records[index]!, recordError]));
    throw new RecordsRefused(byRecord, isCertain, error);
  }
}
