import type { DatabaseError } from 'pg';

/**
 * Whose failure it is. `row`: dead-letter the row and keep the rest. `passing`: back off, try again, blame no row.
 * `everyone`: no row could succeed, so stop the run until someone mends the cause.
 */
export type Blame = 'row' | 'passing' | 'everyone';

// SQLSTATE classes, from the appendix "PostgreSQL Error Codes".
const PASSING_CLASSES = new Set(['08', '40', '53', '57', '58', '72']);
const EVERYONES_CLASSES = new Set(['0A', '0L', '0P', '25', '26', '28', '2D', '3B', '3D', '3F', '42', '55', 'F0', 'XX']);
const EXCEPTIONS: Readonly<Record<string, Blame>> = {
  '2200H': 'everyone', // A sequence has run out.
  '25P03': 'passing', // The session was ended for idling in its transaction.
  '55006': 'passing', // An object is in use.
  '55P03': 'passing', // lock_timeout.
};

const NETWORK_CODES = /^(E(CONN\w+|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NETDOWN|NOTFOUND|AI_AGAIN|ADDRNOTAVAIL))$/;
// `pg` and `ioredis` give these no code.
const LOST_CONNECTION =
  /^(Connection terminated|Client has encountered a connection error|Client was closed|timeout exceeded when trying|timeout expired|Connection is closed|Stream isn't writeable|Command timed out|Reached the max retries|LOADING |READONLY |OOM )/;

export function isDatabaseError(error: unknown): error is DatabaseError & { code: string } {
  return error instanceof Error && 'severity' in error && typeof (error as DatabaseError).code === 'string';
}

export function blameOf(error: unknown): Blame {
  if (isDatabaseError(error)) {
    // A trigger may raise any code to refuse a row, and a row-level policy refuses with "no permission".
    if (error.routine === 'ExecWithCheckOptions') return 'row';
    const group = error.code.slice(0, 2);
    if (EXCEPTIONS[error.code]) return EXCEPTIONS[error.code]!;
    if (PASSING_CLASSES.has(group)) return 'passing';
    return EVERYONES_CLASSES.has(group) && error.routine !== 'exec_stmt_raise' ? 'everyone' : 'row';
  }
  if (!(error instanceof Error)) return 'everyone';
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  if (NETWORK_CODES.test(code) || syscall === 'connect' || LOST_CONNECTION.test(error.message)) return 'passing';
  return error.cause instanceof Error && blameOf(error.cause) === 'passing' ? 'passing' : 'everyone';
}

export function isDeadlock(error: unknown): boolean {
  return isDatabaseError(error) && error.code === '40P01';
}
