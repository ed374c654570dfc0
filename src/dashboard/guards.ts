// Fastify hooks that protect the dashboard. It shows customers' data and can change their tables, so other sites in the
// user's browser must not be able to reach it.

import { createHash, timingSafeEqual } from 'node:crypto';
import { isIPv4 } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { HttpRefusal } from './refusals.js';

type Guard = (request: FastifyRequest, reply: FastifyReply) => Promise<void>;

/** The content security policy: nothing inline, and nothing from another origin. */
export const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

export const secureHeaders: Guard = async (_request, reply) => {
  reply.headers({
    'content-security-policy': POLICY,
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    'cache-control': 'no-store',
  });
};

export function changesNothing({ method }: FastifyRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}

/**
 * Refuses a change that another site asks for. A request that names no origin is a program's, which has no session to
 * abuse.
 */
export const refuseOtherOrigins: Guard = async (request) => {
  // Reading a migration that is a module runs the module, so such a route counts as a change.
  if (changesNothing(request) && !(request.routeOptions.config as { runsCode?: boolean }).runsCode) return;
  if (isFromOtherOrigin(request)) throw new HttpRefusal(403, 'Changes are accepted only from the dashboard itself.');
};

function isFromOtherOrigin({ headers, host }: FastifyRequest): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  if (site !== undefined) return site !== 'same-origin';
  return origin !== undefined && URL.parse(origin)?.host !== host;
}

export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'));
}

/**
 * Guards against DNS rebinding: another site can point its own name at 127.0.0.1, and would then count as the same
 * origin.
 */
export const refuseForeignHosts: Guard = async ({ headers }) => {
  if (!isLoopback((headers.host ?? '').replace(/:\d+$/, ''))) {
    throw new HttpRefusal(403, 'This dashboard answers only as localhost.');
  }
};

/**
 * A program sends the token as a bearer. A browser asks its user for the token, as the password of basic
 * authentication.
 */
export function demandToken(token: string): Guard {
  // Digests all have one length, so the time that a comparison takes does not even show the token's length.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digest(token);
  return async (request, reply) => {
    if (request.routeOptions.url === '/healthz') return;
    if (timingSafeEqual(digest(tokenIn(request)), expected)) return;
    reply.header('www-authenticate', 'Basic realm="Rowgraft", charset="UTF-8"');
    throw new HttpRefusal(401, 'Give the token: as a bearer, or as the password with any user name.');
  };
}

function tokenIn({ headers }: FastifyRequest): string {
  const [, scheme = '', credentials = ''] = /^(\w+) +(.*)$/.exec(headers.authorization ?? '') ?? [];
  if (scheme.toLowerCase() !== 'basic') return credentials;
  const userAndPassword = Buffer.from(credentials, 'base64').toString();
  return userAndPassword.replace(/^[^:]*:/, '');
}
