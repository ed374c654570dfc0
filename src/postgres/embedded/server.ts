// Starts, probes and stops the embedded server's process. Whoever calls a function of this file must hold the control
// lock.

import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { RowgraftError } from '../../errors.js';
import { Server } from '../connection/server.js';
import { usableBinaries } from './binaries.js';
import { createCluster, SUPERUSER } from './cluster.js';
import type { DataDir } from './data-dir.js';
import { isLocked } from './file-lock.js';
import { failureWithLog, launch, rotateLog } from './launch.js';
import { createRuntimeDir, removeRuntimeDir, runtimeDirOf } from './runtime-dir.js';
import { handToServer } from './server-user.js';

/** The port only names the socket file: no TCP port is opened. */
const PORT = 5432;
const POLL_MS = 20;
const SILENCE_LIMIT_MS = 60_000;
const STOP_LIMIT_MS = 120_000;
const CANNOT_CONNECT_NOW = '57P03';

export function serverUrl(dir: DataDir): string {
  // The port and sslmode are spelled out so that PGPORT and PGSSLMODE cannot change them.
  return `postgresql://${SUPERUSER}@${encodeURIComponent(runtimeDirOf(dir).sockets)}:${PORT}/postgres?sslmode=disable`;
}

export function hasProcesses(dir: DataDir): boolean {
  return isLocked(dir.serverLock);
}

/**
 * Waits out a start, a stop, a recovery or the processes that a crash left behind, and tells whether a server then
 * runs.
 */
export async function isRunning(dir: DataDir): Promise<boolean> {
  let lastHeard = performance.now();
  while (hasProcesses(dir)) {
    const answer = await knock(serverUrl(dir));
    if (answer === 'ready') return true;
    // A recovery may take any time, so only silence has a limit.
    if (answer === 'busy') lastHeard = performance.now();
    if (performance.now() - lastHeard > SILENCE_LIMIT_MS) {
      throw new RowgraftError(
        `The embedded database in ${dir.path} has live processes, but does not answer in ` +
          `${runtimeDirOf(dir).sockets}. It may run in another container, or its folder or socket may have been ` +
          `moved. End the processes that have ${dir.serverLock} open, and try again.`,
      );
    }
    await sleep(POLL_MS);
  }
  return false;
}

export async function ensureRunning(dir: DataDir): Promise<void> {
  if (await isRunning(dir)) return;
  try {
    await start(dir);
    if (!(await isRunning(dir))) throw failureWithLog(dir, 'did not start');
  } catch (error) {
    if (!hasProcesses(dir)) removeRuntimeDir(runtimeDirOf(dir));
    throw error;
  }
}

/** Shuts the server down cleanly, and tells whether there was one. */
export async function stop(dir: DataDir): Promise<boolean> {
  // The process id in the file can be trusted only while the server answers.
  const wasRunning = await isRunning(dir);
  if (wasRunning) {
    // SIGINT is PostgreSQL's fast shutdown: it ends the sessions and writes a checkpoint.
    process.kill(Number.parseInt(readFileSync(pidFile(dir), 'utf8'), 10), 'SIGINT');
    const deadline = performance.now() + STOP_LIMIT_MS;
    while (hasProcesses(dir)) {
      if (performance.now() > deadline) throw failureWithLog(dir, 'was told to stop, and has not yet');
      await sleep(POLL_MS);
    }
  }
  removeRuntimeDir(runtimeDirOf(dir));
  return wasRunning;
}

async function start(dir: DataDir): Promise<void> {
  const runtime = runtimeDirOf(dir);
  createRuntimeDir(runtime);
  const binaries = usableBinaries(runtime.spareBinaries);
  rotateLog(dir);
  if (!existsSync(dir.cluster)) await createCluster(dir, binaries);
  handToServer(dir.cluster);

  // The lock has shown that no server lives. Given the old file, PostgreSQL would take a zombie or a reused process id
  // for a server.
  rmSync(pidFile(dir), { force: true });
  const server = await launch(dir, dir.cluster, join(binaries, 'postgres'), [
    '--listen_addresses=',
    `--port=${PORT}`,
    `--unix_socket_directories="${runtime.sockets}"`,
    '--unix_socket_permissions=0700',
  ]);
  server.unref();
}

/** Tries to connect. `busy` means that the server is starting, stopping or recovering. */
async function knock(url: string): Promise<'ready' | 'busy' | 'silent'> {
  try {
    const { client } = await new Server(url, {}).connect();
    await client.end();
    return 'ready';
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) return 'silent';
    // Any other refusal, such as too many connections, comes from a server that is up.
    return error.code === CANNOT_CONNECT_NOW ? 'busy' : 'ready';
  }
}

function pidFile(dir: DataDir): string {
  return join(dir.cluster, 'postmaster.pid');
}
