// Decides when the embedded server runs. Commands share it through leases, and the last lease to end stops it, unless
// `db start` has asked to keep it running.

import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, RowgraftError } from '../../errors.js';
import { installedPackage } from './binaries.js';
import { createDataDir, type DataDir, dataDirAt, markDataDir, recogniseDataDir } from './data-dir.js';
import { type FileLock, isLocked, takeFileLock } from './file-lock.js';
import { ensureRunning, hasProcesses, isRunning, serverUrl, stop } from './server.js';

const WATCH_MS = 1000;

export interface EmbeddedLease {
  readonly url: string;
  /**
   * Ends the lease. This stops the server too, if it was the last lease and `startEmbedded` was not used. It is safe to
   * call twice.
   */
  release(): Promise<void>;
}

export type EmbeddedStatus =
  { readonly state: 'absent' | 'stopped' } | { readonly state: 'leased' | 'kept-running'; readonly url: string };

/** Starts the server or joins it, and keeps it running until the lease is released. */
export async function leaseEmbedded(dataDir: string): Promise<EmbeddedLease> {
  const dir = dataDirAt(dataDir);
  const { url, share } = await withRunningServer(dir, async (url) => ({
    url,
    share: await takeFileLock(dir.leasesLock, 'shared'),
  }));
  const watch = new AbortController();
  void restartAfterCrashes(dir, watch.signal);

  let released: Promise<void> | undefined;
  return {
    url,
    release() {
      watch.abort();
      released ??= endLease(dir, share);
      return released;
    },
  };
}

/** Starts the server, to run until `stopEmbedded`, and returns its URL. */
export function startEmbedded(dataDir: string): Promise<string> {
  const dir = dataDirAt(dataDir);
  return withRunningServer(dir, async (url) => {
    writeFileSync(dir.keepRunning, '');
    return url;
  });
}

/** Stops the server now or, if it is in use, leaves that to the last lease. */
export function stopEmbedded(dataDir: string): Promise<'stopped' | 'not-running' | 'in-use'> {
  const dir = dataDirAt(dataDir);
  return explainingErrors(dir, async () => {
    if (!recogniseDataDir(dir)) return 'not-running';
    return withControlLock(dir, async () => {
      rmSync(dir.keepRunning, { force: true });
      if (isLocked(dir.leasesLock)) return 'in-use';
      return (await stop(dir)) ? 'stopped' : 'not-running';
    });
  });
}

/** Reports the server's state, without starting a server or making a folder. */
export function embeddedStatus(dataDir: string): Promise<EmbeddedStatus> {
  const dir = dataDirAt(dataDir);
  return explainingErrors(dir, async () => {
    if (!recogniseDataDir(dir)) return { state: 'absent' };
    return withControlLock<EmbeddedStatus>(dir, async () => {
      if (!(await isRunning(dir))) return { state: 'stopped' };
      return { state: existsSync(dir.keepRunning) ? 'kept-running' : 'leased', url: serverUrl(dir) };
    });
  });
}

/** Makes sure that the server runs, and calls `claim` before any other command can stop the server again. */
function withRunningServer<T>(dir: DataDir, claim: (url: string) => Promise<T>): Promise<T> {
  return explainingErrors(dir, async () => {
    // An unsupported machine is refused before a folder is made on it.
    installedPackage();
    if (!recogniseDataDir(dir)) createDataDir(dir);
    return withControlLock(dir, async () => {
      markDataDir(dir);
      await ensureRunning(dir);
      return claim(serverUrl(dir));
    });
  });
}

function endLease(dir: DataDir, share: FileLock): Promise<void> {
  return explainingErrors(dir, async () => {
    share.close();
    await withControlLock(dir, async () => {
      if (!isLocked(dir.leasesLock) && !existsSync(dir.keepRunning)) await stop(dir);
    });
  });
}

/** Brings a killed server back at the same URL, so that the retries of the lease's holder have something to reach. */
async function restartAfterCrashes(dir: DataDir, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      await sleep(WATCH_MS, undefined, { signal, ref: false });
      await withControlLock(dir, async () => {
        if (!signal.aborted && !hasProcesses(dir) && existsSync(dir.cluster)) await ensureRunning(dir);
      });
    } catch {
      // The holder's own connections report the outage, the log has the reason, and the next round tries again.
    }
  }
}

async function withControlLock<T>(dir: DataDir, work: () => Promise<T>): Promise<T> {
  const lock = await takeFileLock(dir.controlLock, 'exclusive');
  try {
    return await work();
  } finally {
    lock.close();
  }
}

/** Turns the system's refusals (no permission, a full disk) into errors that name the folder. */
async function explainingErrors<T>(dir: DataDir, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof Error && 'code' in cause)) throw cause;
    throw new RowgraftError(
      `The embedded database in ${dir.path} cannot be used (${messageOf(cause)}). ` +
        'Give another --data-dir, or name a PostgreSQL server with --database.',
      { cause },
    );
  }
}
