import { createHash, timingSafeEqual } from 'node:crypto';
import { isIPv4 } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { HttpRefusal } from './refusals.js';

type Guard = (request: FastifyRequest, reply: FastifyReply) => Promise<void>;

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

/** Browsers say where a request comes from. A program says nothing, and has no session to abuse. */
export const refuseOtherOrigins: Guard = async (request) => {
  // Reading a migration that is a module runs it.
  if (changesNothing(request) && !(request.routeOptions.config as { runsCode?: boolean }).runsCode) return;
  const { origin, 'sec-fetch-site': site } = request.headers;
  const isOwn =
    site === undefined ? origin === undefined || URL.parse(origin)?.host === request.host : site === 'same-origin';
  if (!isOwn) throw new HttpRefusal(403, 'Changes are accepted only from the dashboard itself.');
};

export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'));
}

/** Another site can point its own name at 127.0.0.1, and would then count as the same origin. */
export const refuseForeignHosts: Guard = async ({ headers }) => {
  if (!isLoopback((headers.host ?? '').replace(/:\d+$/, '')))
    throw new HttpRefusal(403, 'This dashboard answers only as localhost.');
};

/** Programs send the token as a bearer. A browser asks its user for it, as the password of basic authentication. */
export function demandToken(token: string): Guard {
  // Digests are equally long, so that not even the token's length shows in the time.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digest(token);
  return async (request, reply) => {
    if (request.routeOptions.url === '/healthz') return;
    const [, scheme = '', credentials = ''] = /^(\w+) +(.*)$/.exec(request.headers.authorization ?? '') ?? [];
    const given =
      scheme.toLowerCase() === 'basic'
        ? Buffer.from(credentials, 'base64')
            .toString()
            .replace(/^[^:]*:/, '')
        : credentials;
    if (timingSafeEqual(digest(given), expected)) return;
    reply.header('www-authenticate', 'Basic realm="Rowgraft", charset="UTF-8"');
    throw new HttpRefusal(401, 'Give the token: as a bearer, or as the password with any user name.');
  };
}
