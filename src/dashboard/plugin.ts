// Puts the dashboard together as a Fastify plugin. `serve.ts` runs the plugin as its own server, and `handler.ts` wraps
// it for Express and `node:http`.

import { setMaxListeners } from 'node:events';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fastifyStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { DEFAULT_MAX_UPLOAD_BYTES } from '../../config/defaults.js';
import { messageOf } from '../errors.js';
import type { Logger, Rowgraft } from '../index.js';
import type { Uploads } from '../operations/uploads/uploads.js';
import { addApi } from './api.js';
import { refuseOtherOrigins, secureHeaders } from './guards.js';
import { addMetrics } from './metrics.js';
import { addQueueBoard } from './queue-board.js';
import { replyWithError } from './refusals.js';

const REMOVE_EVERY_MS = 600_000;

export interface DashboardOptions {
  readonly rowgraft: Rowgraft;
  /** The folder of the migrations to which files can be uploaded. Without a folder, no new file can be uploaded. */
  readonly migrations?: string;
  /** The size of the largest file that is taken. By default it is 1 GB. */
  readonly maxUploadBytes?: number;
}

/** A Fastify plugin with the page, its API, the queues and the metrics. It has no login: put it behind your own. */
export async function dashboard(app: FastifyInstance, options: DashboardOptions): Promise<void> {
  const { rowgraft, migrations, maxUploadBytes = DEFAULT_MAX_UPLOAD_BYTES } = options;
  const monitor = await rowgraft.monitor();
  app.addHook('onRequest', secureHeaders).addHook('onRequest', refuseOtherOrigins);
  app.setErrorHandler(replyWithError(monitor.log));

  await addPage(app);
  const uploads = await rowgraft.uploads();
  await keepRemovingExpired(app, uploads, monitor.log);

  const closing = new AbortController();
  // Every dry run listens to the signal, and any number of them may be under way.
  setMaxListeners(0, closing.signal);
  const dryRuns = new Set<Promise<unknown>>();
  app.addHook('preClose', async () => {
    closing.abort();
    await Promise.all(dryRuns);
  });
  await addApi(app, { rowgraft, monitor, uploads, migrations, maxUploadBytes, closing: closing.signal, dryRuns });
  addMetrics(app, monitor);
  await addQueueBoard(app, monitor);
}

/** Serves the bundle that `scripts/build-page.mjs` makes of `page/`. */
async function addPage(app: FastifyInstance): Promise<void> {
  const root = fileURLToPath(new URL('../../page', import.meta.url));
  await app.register(fastifyStatic, { root, wildcard: false, index: false, cacheControl: false, decorateReply: false });
  const page = await readFile(join(root, 'index.html'));
  // The page's links are relative, so the page's own address must end in a slash.
  app.get('/', (request, reply) => {
    const { pathname } = new URL(request.url, 'http://any');
    if (pathname.endsWith('/')) return reply.type('text/html; charset=utf-8').send(page);
    return reply.redirect(`./${pathname.split('/').at(-1)}/`);
  });
}

/** Removes expired uploads now, and then at intervals until the server closes. */
async function keepRemovingExpired(app: FastifyInstance, uploads: Uploads, log: Logger): Promise<void> {
  const removeExpired = (): Promise<void> =>
    uploads
      .removeExpired()
      .catch((error: unknown) => log.warn({ cause: messageOf(error) }, 'expired uploads could not be removed yet'));
  await removeExpired();
  const timer = setInterval(() => void removeExpired(), REMOVE_EVERY_MS).unref();
  app.addHook('preClose', async () => clearInterval(timer));
}
