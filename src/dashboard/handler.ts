// Wraps the dashboard's Fastify plugin as a plain request handler, for applications that use Express or `node:http`.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import fastify from 'fastify';
import { dashboard, type DashboardOptions } from './plugin.js';

export interface HandlerOptions extends DashboardOptions {
  /** The path under which browsers reach the dashboard, as in `/imports`. */
  readonly prefix?: string;
}

export interface DashboardHandler {
  (request: IncomingMessage, response: ServerResponse): void;
  /** Ends the dry runs that the dashboard has begun. Call this before closing `rowgraft`. */
  close(): Promise<void>;
}

/** What Express and Connect add to a request. */
type Mounted = IncomingMessage & { readonly originalUrl?: string; readonly body?: unknown };

/** The dashboard as a handler for `node:http` or Express. It has no login: put it behind your own. */
export async function dashboardHandler({ prefix: given = '', ...options }: HandlerOptions): Promise<DashboardHandler> {
  const prefix = given.replace(/^\/?/, '/').replace(/\/$/, '');
  const app = fastify();
  app.addHook('preParsing', async ({ raw, headers }, _reply, payload) => {
    // If `express.json()` has already read the body, Fastify gets a new stream with what Express made of it.
    const { body, readableDidRead } = raw as Mounted;
    if (!readableDidRead || !headers['content-type']?.startsWith('application/json')) return payload;
    const bytes = Buffer.from(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body ?? {}));
    return Object.assign(Readable.from([bytes]), { receivedEncodedLength: Number(headers['content-length']) });
  });
  app.setNotFoundHandler((_request, reply) =>
    reply
      .code(404)
      .send({ error: `The dashboard has no such address. It answers under ${prefix}/, which is its option prefix.` }),
  );
  await app.register(dashboard, { ...options, prefix });
  await app.ready();
  const handle = (request: Mounted, response: ServerResponse): void => {
    // Express cuts its mount path off `url`, but the routes here include the prefix.
    request.url = request.originalUrl ?? request.url;
    app.routing(request, response);
  };
  return Object.assign(handle, { close: () => app.close() });
}
