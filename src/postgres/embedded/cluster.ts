// Creates the embedded database's cluster, which is PostgreSQL's own data directory.

import { once } from 'node:events';
import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { DataDir } from './data-dir.js';
import { failureWithLog, launch } from './launch.js';
import { handToServer } from './server-user.js';

export const SUPERUSER = 'rowgraft';

/**
 * Runs initdb in a folder of another name and then renames the folder, so that a half-made cluster is never started.
 */
export async function createCluster(dir: DataDir, binaries: string): Promise<void> {
  rmSync(dir.unfinishedCluster, { recursive: true, force: true });
  mkdirSync(dir.unfinishedCluster, { mode: 0o700 });
  handToServer(dir.unfinishedCluster);

  const initdb = await launch(dir, dir.unfinishedCluster, join(binaries, 'initdb'), [
    `--username=${SUPERUSER}`,
    '--auth-local=trust',
    '--auth-host=reject',
    '--encoding=UTF8',
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
    '--no-instructions',
    // These go to postgresql.conf, where ALTER SYSTEM can override them.
    '--set=max_connections=200',
    '--set=max_wal_size=2GB',
    // Refused rows are expected, so they are not logged. Their details would put the user's values in the log.
    '--set=log_min_messages=log',
    '--set=log_min_error_statement=panic',
  ]);
  const [status] = await once(initdb, 'exit');
  if (status !== 0) throw failureWithLog(dir, 'could not be created');
  renameSync(dir.unfinishedCluster, dir.cluster);
}
