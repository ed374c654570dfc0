// Runs the dashboard as a server of its own, for `rowgraft dashboard` and `run --dashboard`. No application's login
// stands in front of it here, so it listens only on loopback unless it has a token.

import type { AddressInfo } from 'node:net';
import fastify from 'fastify';
import { messageOf, RowgraftError } from '../errors.js';
import { demandToken, isLoopback, refuseForeignHosts, secureHeaders } from './guards.js';
import { dashboard, type DashboardOptions } from './plugin.js';
import { replyWithError } from './refusals.js';

export interface Address {
  readonly host: string;
  readonly port: number;
  readonly token?: string;
}

export async function serveDashboard(
  options: DashboardOptions,
  { host, port, token }: Address,
): Promise<{ url: string; close: () => Promise<void> }> {
  if (!isLoopback(host) && !token) {
    throw new RowgraftError(
      `the dashboard shows customers' data, so on ${host} it needs a token: set ROWGRAFT_TOKEN, or --token`,
    );
  }
  const app = fastify({ forceCloseConnections: true });
  const { log } = await options.rowgraft.monitor();
  app.addHook('onRequest', secureHeaders).setErrorHandler(replyWithError(log));
  if (isLoopback(host)) app.addHook('onRequest', refuseForeignHosts);
  if (token) app.addHook('onRequest', demandToken(token));
  await app.register(dashboard, options);
  await app.listen({ host, port }).catch((error: NodeJS.ErrnoException) => {
    const reason = error.code === 'EADDRINUSE' ? 'it is in use. Choose another with --port' : messageOf(error);
    throw new RowgraftError(`cannot listen on port ${port} of ${host}: ${reason}`, { cause: error });
  });
  const hostInUrl = host.includes(':') ? `[${host}]` : host;
  const { port: boundPort } = app.server.address() as AddressInfo;
  return { url: `http://${hostInUrl}:${boundPort}/`, close: () => app.close() };
}
