// How a route of the HTTP API is declared. A route is plain data with one function, so that `api.ts` can serve it and
// `openapi.ts` can describe it from the same declaration.

import type { Readable } from 'node:stream';
import type { z } from 'zod';
import type { Rowgraft } from '../../index.js';
import type { Monitor } from '../../operations/monitor.js';
import type { Uploads } from '../../operations/uploads/uploads.js';
import { XLSX_TYPE } from '../../output/xlsx.js';
import type { Replies } from '../replies.js';

/** What the routes of one dashboard share. */
export interface Services {
  readonly rowgraft: Rowgraft;
  readonly monitor: Monitor;
  readonly uploads: Uploads;
  /** The folder of the migrations to which files can be uploaded. */
  readonly migrations?: string;
  readonly maxUploadBytes: number;
  /** Aborted when the server closes. */
  readonly closing: AbortSignal;
  /** The dry runs that are under way. They outlive their requests, and the server waits for them when it closes. */
  readonly dryRuns: Set<Promise<unknown>>;
}

export const MEDIA_TYPES = { csv: 'text/csv', xlsx: XLSX_TYPE };

export interface Download {
  /** The file's name, without its extension. */
  readonly name: string;
  readonly content: AsyncGenerator<string | Uint8Array> | string;
}

/** A request that has passed its route's schemas. */
export interface CheckedRequest<Query = unknown, Body = unknown> {
  /** The values of `:run` and `:upload`, for a route whose path has them. */
  readonly run: string;
  readonly upload: string;
  readonly query: Query;
  readonly body: Body;
  /** Opens the request's body, for a route with `upload`. */
  readonly file: () => Readable;
}

interface RouteBase<Query, Body> {
  readonly method: 'GET' | 'POST';
  /** The path below `/api`. */
  readonly path: string;
  /** The route's line in OpenAPI. */
  readonly summary: string;
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  /** The request's body is a file's bytes, and not JSON. */
  readonly upload?: true;
  /** The route may run a migration that is a module. So even a GET is guarded as a change is. */
  readonly runsCode?: true;
}

interface JsonRoute<Query, Body, Name extends keyof Replies> extends RouteBase<Query, Body> {
  /** The name of the type that `answer` must return. */
  readonly reply: Name;
  answer(request: CheckedRequest<Query, Body>): Promise<Replies[NoInfer<Name>]>;
}

interface DownloadRoute<Query, Body> extends RouteBase<Query, Body> {
  /** The kind of file that is sent in place of JSON. */
  readonly download: keyof typeof MEDIA_TYPES;
  answer(request: CheckedRequest<Query, Body>): Promise<Download>;
}

export type Route = JsonRoute<unknown, unknown, keyof Replies> | DownloadRoute<unknown, unknown>;

/** Declares a route that replies with JSON. The compiler holds `answer` to the request's schemas and to `reply`. */
export function jsonRoute<Query, Body, Name extends keyof Replies>(definition: JsonRoute<Query, Body, Name>): Route {
  return definition;
}

/** Declares a route that replies with a file. */
export function downloadRoute<Query, Body>(definition: DownloadRoute<Query, Body>): Route {
  return definition;
}
