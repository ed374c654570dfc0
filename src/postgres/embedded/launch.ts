// Starts `initdb` and `postgres` as child processes, and keeps their log.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, renameSync } from 'node:fs';
import { RowgraftError } from '../../errors.js';
import type { DataDir } from './data-dir.js';
import { takeFileLock } from './file-lock.js';
import { clusterPathForServer, serverAccount } from './server-user.js';

const LOG_LINES_SHOWN = 6;

/** Starts one of PostgreSQL's programs on a cluster. The program inherits the server lock, and writes to the log. */
export async function launch(dir: DataDir, cluster: string, program: string, args: string[]): Promise<ChildProcess> {
  const lock = await takeFileLock(dir.serverLock, 'exclusive');
  let log: number | undefined;
  try {
    log = openSync(dir.log, 'a', 0o600);
    const child = spawn(program, ['-D', clusterPathForServer(cluster), ...args], {
      ...serverAccount(),
      cwd: cluster,
      // The user's PG variables, locale and zone must not shape a server that other commands share.
      env: { PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' },
      stdio: ['ignore', log, log, lock.fd],
      // In a session of its own, the program does not get the terminal's Ctrl-C.
      detached: true,
    });
    await once(child, 'spawn');
    return child;
  } finally {
    if (log !== undefined) closeSync(log);
    lock.close();
  }
}

/** Sets aside the previous start's log, which tells why that server ended. Older logs are not kept. */
export function rotateLog(dir: DataDir): void {
  if (existsSync(dir.log)) renameSync(dir.log, `${dir.log}.old`);
}

export function failureWithLog(dir: DataDir, whatHappened: string): RowgraftError {
  const lines = existsSync(dir.log) ? readFileSync(dir.log, 'utf8').split('\n').filter(Boolean) : [];
  const tail = lines.slice(-LOG_LINES_SHOWN).map((line) => `\n  ${line}`);
  const logEnd = tail.length > 0 ? ` ${dir.log} ends with:${tail.join('')}` : '';
  return new RowgraftError(`The embedded database in ${dir.path} ${whatHappened}.${logEnd}`);
}
