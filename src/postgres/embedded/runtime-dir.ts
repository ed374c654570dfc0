// The folder in /tmp that holds a running server's socket, and a copy of its programs if it needs one. The data folder
// cannot hold the socket, since a socket's path is limited to about 100 bytes.

import { createHash } from 'node:crypto';
import { accessSync, chmodSync, constants, lstatSync, mkdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RowgraftError } from '../../errors.js';
import type { DataDir } from './data-dir.js';
import { handToServer, serverAccount } from './server-user.js';

export interface RuntimeDir {
  readonly path: string;
  readonly sockets: string;
  readonly spareBinaries: string;
}

/**
 * The runtime folder for a data folder. It is the same for every command and every start, and so is the database's URL.
 */
export function runtimeDirOf(dir: DataDir): RuntimeDir {
  // With the inode in the name, a server whose folder was deleted cannot unlink the socket of its successor.
  const identity = `${statSync(dir.serverLock).ino} ${realpathSync(dir.path)}`;
  const name = `rowgraft-${createHash('sha256').update(identity).digest('hex').slice(0, 16)}`;
  const path = join(temporaryFolder(), name);
  return { path, sockets: join(path, 'socket'), spareBinaries: join(path, 'postgres') };
}

export function createRuntimeDir(runtime: RuntimeDir): void {
  removeRuntimeDir(runtime);
  mkdirSync(runtime.path, { mode: 0o700 });
  // The server trusts whoever reaches its socket: this mode is what keeps other users out.
  mkdirSync(runtime.sockets, { mode: 0o700 });
  handToServer(runtime.sockets);
  if (serverAccount()) chmodSync(runtime.path, 0o711);
}

export function removeRuntimeDir(runtime: RuntimeDir): void {
  const owner = lstatSync(runtime.path, { throwIfNoEntry: false })?.uid;
  if (owner === undefined) return;
  if (owner !== process.geteuid?.()) {
    throw new RowgraftError(
      `The embedded database needs ${runtime.path} for its socket, but another user (uid ${owner}) has that name. ` +
        'Have it removed, or move the data folder.',
    );
  }
  rmSync(runtime.path, { recursive: true, force: true });
}

/** Prefers /tmp to TMPDIR, which may be long, private, or different for each command. */
function temporaryFolder(): string {
  try {
    accessSync('/tmp', constants.W_OK);
    return '/tmp';
  } catch {
    return tmpdir();
  }
}
