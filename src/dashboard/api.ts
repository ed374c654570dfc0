// Serves the routes in `routes/` under `/api`: checks each request against its route's schemas, and sends the answer as
// JSON or as a file.

import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { streamAfterFirstPiece } from '../output/streams.js';
import { openApiOf } from './openapi.js';
import { HttpRefusal } from './refusals.js';
import { limitedBody } from './request-body.js';
import { failureRoutes } from './routes/failures.js';
import { migrationRoutes } from './routes/migrations.js';
import { type CheckedRequest, type Download, MEDIA_TYPES, type Route, type Services } from './routes/route.js';
import { runRoutes } from './routes/runs.js';
import { uploadRoutes } from './routes/uploads.js';

const LARGEST_JSON = 32_000_000;

export async function addApi(app: FastifyInstance, services: Services): Promise<void> {
  const routes = [runRoutes, failureRoutes, migrationRoutes, uploadRoutes].flatMap((routesOf) => routesOf(services));
  for (const route of routes) if (!route.upload) addRoute(app, route, services);
  // The routes that take a file get a scope of their own, in which no parser reads the body before they do.
  await app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', ({ headers }, _body, done) => {
      const isForm = headers['content-type']?.startsWith('multipart/');
      done(isForm ? new HttpRefusal(415, 'Send the file itself as the body, and not a form.') : null);
    });
    for (const route of routes) if (route.upload) addRoute(scope, route, services);
  });
  const description = openApiOf(routes, app.prefix);
  app.get('/api/openapi.json', async () => description);
}

function addRoute(scope: FastifyInstance, route: Route, { maxUploadBytes }: Services): void {
  scope.route({
    method: route.method,
    url: `/api${route.path}`,
    bodyLimit: LARGEST_JSON,
    config: { runsCode: route.runsCode },
    async handler(request: FastifyRequest<{ Params: { run: string; upload: string } }>, reply) {
      const checkedRequest: CheckedRequest = {
        ...request.params,
        query: checked(route.query, request.query),
        body: checked(route.body, request.body ?? {}),
        file: () => limitedBody(request.raw, maxUploadBytes),
      };
      if (!('download' in route)) return route.answer(checkedRequest);
      return sendFile(reply, route.download, await route.answer(checkedRequest));
    },
  });
}

async function sendFile(
  reply: FastifyReply,
  kind: keyof typeof MEDIA_TYPES,
  { name, content }: Download,
): Promise<FastifyReply> {
  // The first piece is awaited before any header is set, so that a refusal can still be sent as JSON.
  const file = typeof content === 'string' ? content : await streamAfterFirstPiece(content);
  const charset = kind === 'csv' ? '; charset=utf-8' : '';
  const safeName = name.replace(/[^\w.-]+/g, '_');
  return reply
    .type(`${MEDIA_TYPES[kind]}${charset}`)
    .header('content-disposition', `attachment; filename="${safeName}.${kind}"`)
    .send(file);
}

/** Parses a query or a body, and refuses it with all its mistakes. A route with no schema for it ignores it. */
function checked(schema: z.ZodType | undefined, given: unknown): unknown {
  if (!schema) return undefined;
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const mistakes = result.error.issues.map(({ path, message }) => `${path.join('.') || 'the request'}: ${message}`);
  throw new HttpRefusal(400, mistakes.join('; '));
}
