// Enforces libpq's `channel_binding` and `require_auth` parameters, which `pg` does not.

import type { Client } from 'pg';
import { RowgraftError } from '../../errors.js';
import { choiceOf, type ConnectionParameters } from './parameters.js';

const BINDING = ['prefer', 'disable', 'require'] as const;

export function bindsChannel({ channel_binding }: ConnectionParameters): boolean {
  return choiceOf('channel_binding', channel_binding, BINDING) !== 'disable';
}

/** `require_auth` lists either the methods that are allowed, or the forbidden methods, each after a `!`. */
function allowsMethod(requireAuth: string, method: string): boolean {
  const listed = requireAuth.split(',');
  return requireAuth.startsWith('!') ? !listed.includes(`!${method}`) : listed.includes(method);
}

/**
 * Watches a client's login, and ends the connection before a password is sent in a way that the parameters forbid. Call
 * it before connecting.
 */
export function guardLogin({ connection, ssl }: Client, { channel_binding, require_auth }: ConnectionParameters): void {
  let method = 'none';
  let isBound = false;
  // In SCRAM the server also proves that it knows the password, in its final message.
  let isServerProven = false;
  const findProblem = (isDone: boolean): string | undefined => {
    const isComplete = !isDone || method !== 'scram-sha-256' || isServerProven;
    if (channel_binding === 'require' && !(isBound && isComplete)) {
      return 'channel_binding=require, but the server did not authenticate with channel binding';
    }
    if (require_auth !== undefined && !(allowsMethod(require_auth, method) && isComplete)) {
      return `require_auth=${require_auth}, but the server's authentication is ${method}`;
    }
    return undefined;
  };
  const check = (isDone: boolean): void => {
    const problem = findProblem(isDone);
    if (!problem) return;
    connection.emit('error', new RowgraftError(problem));
    connection.stream.destroy();
  };
  const onRequest = (name: string, binds = false): void => {
    method = name;
    isBound = binds;
    check(false);
  };
  connection
    .on('authenticationCleartextPassword', () => onRequest('password'))
    .on('authenticationMD5Password', () => onRequest('md5'))
    .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) =>
      onRequest('scram-sha-256', Boolean(ssl) && mechanisms.includes('SCRAM-SHA-256-PLUS')),
    )
    .on('authenticationSASLFinal', () => {
      isServerProven = true;
    })
    .once('readyForQuery', () => check(true));
}
