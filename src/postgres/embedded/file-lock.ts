// The file locks by which separate commands share one embedded database.

import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from 'fs-native-extensions';

const RETRY_MS = 15;

type LockMode = 'shared' | 'exclusive';

/**
 * A lock that the kernel keeps on an open file. The lock ends when the last process that has the descriptor ends,
 * however that happens, so there is no stale lock to detect and no process id to mistake for another.
 */
export interface FileLock {
  readonly fd: number;
  /** Gives up this process's hold. A child that inherited the descriptor keeps the lock. */
  close(): void;
}

function tryFileLock(path: string, mode: LockMode): FileLock | undefined {
  const fd = openSync(path, 'a+', 0o600);
  let granted = false;
  try {
    granted = tryLock(fd, { shared: mode === 'shared' });
  } finally {
    if (!granted) closeSync(fd);
  }
  return granted ? { fd, close: () => closeSync(fd) } : undefined;
}

/**
 * Waits for a lock by polling. A blocking wait would take a thread that the holder may need, if the holder is in this
 * process.
 */
export async function takeFileLock(path: string, mode: LockMode): Promise<FileLock> {
  for (;;) {
    const lock = tryFileLock(path, mode);
    if (lock) return lock;
    await sleep(RETRY_MS);
  }
}

export function isLocked(path: string): boolean {
  const lock = tryFileLock(path, 'exclusive');
  lock?.close();
  return lock === undefined;
}
