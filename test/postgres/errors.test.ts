import pg from 'pg';
import { expect, test } from 'vitest';
import { classifyError, failureCodeOf } from '../../src/postgres/errors.js';

const fromServer = (code: string, routine?: string) =>
  Object.assign(new pg.DatabaseError('refused', 0, 'error'), { severity: 'ERROR', code, routine });
const fromSystem = (code: string, syscall?: string) => Object.assign(new Error(code), { code, syscall });

test.each([
  ['a broken check', '23514', 'row'],
  ['a number out of range', '22003', 'row'],
  ["a trigger's refusal", 'P0001', 'row'],
  ['a value too large for an index', '54000', 'row'],
  ['a lost connection', '08006', 'transient'],
  ['a deadlock', '40P01', 'transient'],
  ['a full disk', '53100', 'transient'],
  ['a shutdown', '57P01', 'transient'],
  ['a statement time-out', '57014', 'transient'],
  ['a lock time-out', '55P03', 'transient'],
  ['an object in use', '55006', 'transient'],
  ['a session ended for idling', '25P03', 'transient'],
  ['a read-only transaction', '25006', 'fatal'],
  ['a sequence that has run out', '2200H', 'fatal'],
  ['a missing table', '42P01', 'fatal'],
  ['a missing right', '42501', 'fatal'],
  ['corrupt data', 'XX001', 'fatal'],
])('%s (%s) is %s', (_, code, expected) => {
  expect(classifyError(fromServer(code))).toBe(expected);
});

test('"no permission" from a policy or a trigger is about the row', () => {
  expect(classifyError(fromServer('42501', 'ExecWithCheckOptions'))).toBe('row');
  expect(classifyError(fromServer('42501', 'exec_stmt_raise'))).toBe('row');
});

test.each(['40001', '53400', '55006', '57014', '08006', 'XX000'])('%s from a trigger is about the row', (code) => {
  expect(classifyError(fromServer(code, 'exec_stmt_raise'))).toBe('row');
});

test.each([
  ['a reset', fromSystem('ECONNRESET')],
  ['a broken pipe', fromSystem('EPIPE')],
  ['a socket file that is gone', fromSystem('ENOENT', 'connect')],
  ["pg's lost connection", new Error('Connection terminated unexpectedly')],
  ['a Redis that is starting', new Error('LOADING Redis is loading the dataset in memory')],
  ['a wrapped refusal to connect', new Error('no queue', { cause: fromSystem('ECONNREFUSED') })],
])('%s is transient', (_, error) => {
  expect(classifyError(error)).toBe('transient');
});

test.each([
  ['a missing file', fromSystem('ENOENT', 'open')],
  ['a bug', new TypeError('x is not a function')],
  ['a thrown text', 'Connection terminated'],
  ['a message that only quotes a lost connection', new Error('"Connection terminated" is not a date')],
  ["a code that is not the server's", fromSystem('23505')],
  ["a wrapped row's error", new Error('no ledger', { cause: fromServer('23505') })],
])('%s is fatal', (_, error) => {
  expect(classifyError(error)).toBe('fatal');
});

test.each([
  ['23502', 'missing-value'],
  ['22P02', 'invalid-value'],
  ['23505', 'constraint'],
])('a row refused with %s fails as %s', (code, expected) => {
  expect(failureCodeOf(fromServer(code))).toBe(expected);
});
