import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { streamAfterFirstPiece } from '../output/streams.js';
import { openApiOf } from './openapi.js';
import { HttpRefusal } from './refusals.js';
import { limited } from './request-body.js';
import { failureRoutes } from './routes/failures.js';
import { migrationRoutes } from './routes/migrations.js';
import { type Download, MEDIA_TYPES, type Route, type Services } from './routes/route.js';
import { runRoutes } from './routes/runs.js';
import { uploadRoutes } from './routes/uploads.js';

const LARGEST_JSON = 32_000_000;

export async function addApi(app: FastifyInstance, services: Services): Promise<void> {
  const routes = [runRoutes, failureRoutes, migrationRoutes, uploadRoutes].flatMap((routesOf) => routesOf(services));
  const add = (scope: FastifyInstance, route: Route): unknown =>
    scope.route({
      method: route.method,
      url: `/api${route.path}`,
      bodyLimit: LARGEST_JSON,
      config: { runsCode: route.runsCode },
      async handler(request: FastifyRequest<{ Params: { run: string; upload: string } }>, reply) {
        const [query, body] = [checked(route.query, request.query), checked(route.body, request.body ?? {})];
        const answer = await route.answer({
          ...request.params,
          query,
          body,
          file: () => limited(request.raw, services.maxUploadBytes),
        });
        if (!route.download) return answer;
        const { name, content } = answer as Download;
        const file = typeof content === 'string' ? content : await streamAfterFirstPiece(content);
        return reply
          .type(`${MEDIA_TYPES[route.download]}${route.download === 'csv' ? '; charset=utf-8' : ''}`)
          .header('content-disposition', `attachment; filename="${name.replace(/[^\w.-]+/g, '_')}.${route.download}"`)
          .send(file);
      },
    });

  for (const route of routes) if (!route.upload) add(app, route);
  await app.register(async (uploads) => {
    uploads.removeAllContentTypeParsers();
    uploads.addContentTypeParser('*', ({ headers }, _body, done) =>
      done(
        headers['content-type']?.startsWith('multipart/')
          ? new HttpRefusal(415, 'Send the file itself as the body, and not a form.')
          : null,
      ),
    );
    for (const route of routes) if (route.upload) add(uploads, route);
  });
  const description = openApiOf(routes, app.prefix);
  app.get('/api/openapi.json', async () => description);
}

function checked(schema: z.ZodType | undefined, given: unknown): unknown {
  const result = schema?.safeParse(given);
  if (result?.error)
    throw new HttpRefusal(
      400,
      result.error.issues.map(({ path, message }) => `${path.join('.') || 'the request'}: ${message}`).join('; '),
    );
  return result?.data;
}
