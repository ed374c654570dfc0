// Starts the dashboard's server, for the command `dashboard` and for `run --dashboard`.

import { spawn } from 'node:child_process';
import { InvalidArgumentError, Option } from 'commander';
import { DEFAULT_DASHBOARD_PORT } from '../../config/defaults.js';
import type { Rowgraft } from '../index.js';
import type { GlobalOptions } from './connection.js';
import { untilAborted } from './interruption.js';

export interface DashboardFlags {
  readonly host?: string;
  readonly port: number;
  readonly token?: string;
  readonly maxUploadBytes?: number;
}

export function portOption(): Option {
  const port = (text: string): number => {
    if (/^\d{1,5}$/.test(text) && Number(text) < 65_536) return Number(text);
    throw new InvalidArgumentError('Give a port up to 65535, or 0 for any that is free.');
  };
  return new Option('--port <port>', "the dashboard's port")
    .env('ROWGRAFT_PORT')
    .argParser(port)
    .default(DEFAULT_DASHBOARD_PORT);
}

export async function startDashboard(
  rowgraft: Rowgraft,
  { migrations }: GlobalOptions,
  { host = '127.0.0.1', port, token, maxUploadBytes }: DashboardFlags,
): Promise<{ url: string; close: () => Promise<void> }> {
  const { serveDashboard } = await import('../dashboard/serve.js');
  return serveDashboard({ rowgraft, migrations, maxUploadBytes }, { host, port, token });
}

/**
 * Serves the dashboard while `work` runs. On a terminal it also opens a browser, and afterwards stays until Ctrl-C,
 * with a worker, so that the user can fix and retry the failed rows.
 */
export async function withDashboard(
  rowgraft: Rowgraft,
  options: GlobalOptions,
  port: number,
  signal: AbortSignal,
  work: () => Promise<void>,
): Promise<void> {
  const { url, close } = await startDashboard(rowgraft, options, { port, token: process.env.ROWGRAFT_TOKEN });
  try {
    process.stderr.write(`The dashboard is at ${url}\n`);
    if (process.stderr.isTTY) openBrowser(url);
    await work();
    if (!process.stderr.isTTY || signal.aborted) return;
    await rowgraft.work({ migrations: options.migrations });
    process.stderr.write(`\nThe dashboard stays at ${url} until Ctrl-C.\n`);
    await untilAborted(signal);
  } finally {
    await close();
  }
}

function openBrowser(url: string): void {
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform as string] ?? 'xdg-open';
  const child = spawn(opener, [url], { stdio: 'ignore', detached: true });
  // Where there is no browser, the printed address has to do.
  child.on('error', () => {});
  child.unref();
}
