// Builds the OpenAPI description that `/api/openapi.json` serves. Requests are described from their zod schemas, and
// replies by `reply-schemas.json`, which `npm run schema` generates from the types in `replies.ts`.

import { z } from 'zod';
import type { Replies } from './replies.js';
import replySchemas from './reply-schemas.json' with { type: 'json' };
import { MEDIA_TYPES, type Route } from './routes/route.js';

const PATH_PARAMETER = /:(\w+)/g;

/** `prefix` is the path under which the dashboard is mounted. */
export function openApiOf(routes: readonly Route[], prefix: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = `/api${route.path.replace(PATH_PARAMETER, '{$1}')}`;
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Rowgraft', version: '1' },
    servers: [{ url: prefix || '/' }],
    paths,
    components: { schemas: replySchemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    security: [{}, { token: [] }],
  };
}

function operationOf(route: Route): object {
  const content = 'download' in route ? { [MEDIA_TYPES[route.download]]: {} } : replyContent(route.reply);
  return {
    summary: route.summary,
    parameters: [...pathParameters(route), ...queryParameters(route)],
    requestBody: requestBodyOf(route),
    responses: {
      200: { description: 'Done', content },
      default: { description: 'Refused', content: replyContent('ErrorReply') },
    },
  };
}

function pathParameters({ path }: Route): object[] {
  return [...path.matchAll(PATH_PARAMETER)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
}

function queryParameters({ query }: Route): object[] {
  if (!query) return [];
  const { properties = {}, required = [] } = z.toJSONSchema(query, { io: 'input' });
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
}

function requestBodyOf({ upload, body }: Route): object | undefined {
  if (upload) return { content: { 'application/octet-stream': {} } };
  return body && { content: { 'application/json': { schema: z.toJSONSchema(body, { io: 'input' }) } } };
}

function replyContent(name: keyof Replies): object {
  return { 'application/json': { schema: { $ref: `#/components/schemas/${name}` } } };
}
