import type { DatabaseError } from 'pg';
import { inSavepoint } from '../../postgres/connection/transaction.js';
import { classifyError, isKeyViolation } from '../../postgres/errors.js';
import type { Connection } from '../../postgres/sql.js';
import type { ChangeSql } from '../../postgres/statements/changes.js';
import { tryOneByOne } from '../../postgres/statements/one-by-one.js';
import { SimulatedRecord } from '../state/records.js';

/** The database has refused a statement, and has then named the records that it will not take. */
export class RecordsRefused extends Error {
  constructor(
    readonly errors: ReadonlyMap<SimulatedRecord, DatabaseError>,
    /** Each is new, and refused for its own values. If not, its row is only a suspect: the tables were not as it would find them. */
    readonly isCertain: boolean,
    cause: unknown,
  ) {
    super('the database has refused some records', { cause });
  }
}

/** Sends a statement. If a trigger or a policy refuses it, one pass on the server finds all the records concerned. */
export async function namingRefused<T>(
  connection: Connection,
  records: readonly SimulatedRecord[],
  change: ChangeSql,
  send: () => Promise<T>,
): Promise<T> {
  const { type, backward } = records[0]!.table;
  if (records.length === 1 || !(type.spec.sideEffects === 'triggers' || type.spec.rowSecurity)) return send();
  try {
    return await inSavepoint(connection, send);
  } catch (error) {
    if (classifyError(error) !== 'row') throw error;
    const { errors, restOnValues } = await tryOneByOne(connection, change).catch((other: unknown) =>
      Promise.reject(classifyError(other) === 'transient' ? other : error),
    );
    // Other errors may be the loop's own.
    const ofRows = [...errors].filter(([, one]) => classifyError(one) === 'row');
    const areOwn = ofRows.length === errors.size && !ofRows.some(([, one]) => isKeyViolation(one));
    throw new RecordsRefused(
      new Map(ofRows.map(([index, one]) => [records[index]!, one])),
      restOnValues && areOwn && backward.length === 0 && !records[0]!.stored,
      error,
    );
  }
}
