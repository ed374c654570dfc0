import type { Readable } from 'node:stream';
import type { z } from 'zod';
import type { Rowgraft } from '../../index.js';
import type { Monitor } from '../../operations/monitor.js';
import type { Uploads } from '../../operations/uploads/uploads.js';
import { XLSX_TYPE } from '../../output/xlsx.js';

export interface Services {
  readonly rowgraft: Rowgraft;
  readonly monitor: Monitor;
  readonly uploads: Uploads;
  readonly migrations?: string;
  readonly maxUploadBytes: number;
  /** Aborted when the server closes. */
  readonly closing: AbortSignal;
  /** Work that outlives its request, and that the server waits for. */
  readonly dryRuns: Set<Promise<unknown>>;
}

export const MEDIA_TYPES = { csv: 'text/csv', xlsx: XLSX_TYPE };

/** What a route with `download` answers. */
export interface Download {
  /** Without its ending. */
  readonly name: string;
  readonly content: AsyncGenerator<string | Uint8Array> | string;
}

export interface Route<Query = unknown, Body = unknown, Reply = unknown> {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  readonly summary: string;
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  /** Its body is a file's bytes. */
  readonly upload?: true;
  /** The reply is a file of this kind, in place of JSON. */
  readonly download?: keyof typeof MEDIA_TYPES;
  /** It may run a migration's module, so it is guarded as a change is. */
  readonly runsCode?: true;
  readonly reply?: z.ZodType<Reply>;
  answer(request: {
    run: string;
    upload: string;
    query: Query;
    body: Body;
    file: () => Readable;
  }): Promise<NoInfer<Reply>>;
}

export const route = <Query, Body, Reply>(definition: Route<Query, Body, Reply>): Route => definition;
