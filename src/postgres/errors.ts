// Sorts the errors of PostgreSQL, of connection poolers and of the network by what should happen next. No other folder
// knows an SQLSTATE.

import type { DatabaseError } from 'pg';
import { type FailureCode, messageOf } from '../errors.js';

/**
 * `row`: dead-letter the row and keep the rest. `transient`: back off, try again, and fail no row.
 * `fatal`: no row could succeed, so stop the run until someone removes the cause.
 */
export type ErrorClass = 'row' | 'transient' | 'fatal';

// SQLSTATE classes, from the appendix "PostgreSQL Error Codes".
const TRANSIENT_CLASSES = new Set(['08', '40', '53', '57', '58', '72']);
const FATAL_CLASSES = new Set(['0A', '0L', '0P', '25', '26', '28', '2D', '3B', '3D', '3F', '42', '55', 'F0', 'XX']);
/** The codes that differ from the rest of their class. */
const EXCEPTIONS: Readonly<Record<string, ErrorClass>> = {
  '2200H': 'fatal', // A sequence has run out.
  '25P03': 'transient', // The session was ended for idling in its transaction.
  '55006': 'transient', // An object is in use.
  '55P03': 'transient', // lock_timeout.
};

const NETWORK_CODES = /^(E(CONN\w+|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NETDOWN|NOTFOUND|AI_AGAIN|ADDRNOTAVAIL))$/;
// `pg` and `ioredis` give their errors for a lost connection no code, so these are known by their text.
const LOST_CONNECTION =
  /^(Connection terminated|Client has encountered a connection error|Client was closed|timeout exceeded when trying|timeout expired|Connection is closed|Stream isn't writeable|Command timed out|Reached the max retries|LOADING |READONLY |OOM )/;

// Poolers give one code to all their errors: PgBouncer 08P01, and Supavisor XX000. Only the message tells them apart.
const POOLER_FULL =
  /no more connections allowed|client connections exceeded|query_wait_timeout|client_login_timeout|max ?client|too many (?:\w+ )?(?:connection|client)|unable to check out|failed to acquire permit|timed-out waiting to acquire/i;
const POOLER_REFUSAL =
  /unsupported startup parameter|authentication failed|no such (?:database|user)|not allowed|SSL required|bouncer config error/i;

export function isDatabaseError(error: unknown): error is DatabaseError & { code: string } {
  return error instanceof Error && 'severity' in error && typeof (error as DatabaseError).code === 'string';
}

export function classifyError(error: unknown): ErrorClass {
  if (isDatabaseError(error)) {
    // A row-level policy refuses a row with the code for "no permission", which would otherwise be fatal.
    if (isPolicyRefusal(error)) return 'row';
    // A trigger may raise any code to refuse a row.
    if (isRaised(error)) return 'row';
    if (isServerFull(error)) return 'transient';
    if (error.code === '08P01' && POOLER_REFUSAL.test(error.message)) return 'fatal';
    const group = error.code.slice(0, 2);
    const exception = EXCEPTIONS[error.code];
    if (exception) return exception;
    if (TRANSIENT_CLASSES.has(group)) return 'transient';
    return FATAL_CLASSES.has(group) ? 'fatal' : 'row';
  }
  if (!(error instanceof Error)) return 'fatal';
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  if (NETWORK_CODES.test(code) || syscall === 'connect' || LOST_CONNECTION.test(error.message)) return 'transient';
  return error.cause instanceof Error && classifyError(error.cause) === 'transient' ? 'transient' : 'fatal';
}

/** Whether an error comes from PL/pgSQL's `raise`. Its code is then the choice of whoever wrote the function. */
function isRaised(error: unknown): boolean {
  return isDatabaseError(error) && error.routine === 'exec_stmt_raise';
}

const hasState =
  (...states: string[]) =>
  (error: unknown): boolean =>
    isDatabaseError(error) && states.includes(error.code);

/** Whether a trigger has raised a serialisation failure or a deadlock, by which it asks for another try. */
export const asksForAnotherTry = (error: unknown): boolean => isRaised(error) && hasState('40001', '40P01')(error);

/**
 * Whether the server or a pooler has no connection to give. An error that has a context comes from a trigger or the
 * like.
 */
export const isServerFull = (error: unknown): boolean =>
  isDatabaseError(error) &&
  !error.where &&
  (error.code === '53300' || (!/^(2[23]|42)/.test(error.code) && POOLER_FULL.test(error.message)));
export const isOptionsRefusal = (error: unknown): boolean =>
  isDatabaseError(error) && error.message.includes('unsupported startup parameter');
/** Nothing has answered, so no other way of logging in would help. */
export const isUnreachable = (error: unknown): boolean =>
  error instanceof AggregateError ||
  ['connect', 'getaddrinfo'].includes((error as NodeJS.ErrnoException).syscall ?? '') ||
  messageOf(error) === 'timeout expired';

export const isAbortedTransaction = (error: unknown): boolean => hasState('25P02')(error) && !isRaised(error);
export const isLockTimeout = hasState('55P03');
export const needsNoTransaction = hasState('25001');
export const isUntranslatable = hasState('22P05');
export const isMissingTable = hasState('42P01');
export const isDeadlock = hasState('40P01');
export const isStatementTimeout = hasState('57014');
export const isCheckViolation = hasState('23514');
export const isDuplicate = hasState('23505');
export const isDenied = hasState('42501');
export const isPolicyRefusal = (error: unknown): boolean =>
  isDatabaseError(error) && error.routine === 'ExecWithCheckOptions';

/** Whether a unique key or a foreign key is violated. */
export const isKeyViolation = hasState('23505', '23503');

/** The failure code for a row that the database has refused with this error. */
export function failureCodeOf({ code }: DatabaseError): FailureCode {
  if (code === '23502') return 'missing-value';
  return code?.startsWith('22') ? 'invalid-value' : 'constraint';
}
