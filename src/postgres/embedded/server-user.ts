// Lets root use the embedded database. PostgreSQL refuses to run as root, so the server then runs as `nobody`, who must
// own the cluster and be able to reach the programs.

import { lchownSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Account {
  readonly uid: number;
  readonly gid: number;
}

const NOBODY: Account = { uid: 65534, gid: 65534 };

/** The account that runs the server in root's place. Undefined for any other user, who runs the server directly. */
export function serverAccount(): Account | undefined {
  return process.geteuid?.() === 0 ? NOBODY : undefined;
}

/**
 * Makes the server's account the owner of a folder and its contents. A new folder, or root's copy of a data folder,
 * needs this.
 */
export function handToServer(folder: string): void {
  const account = serverAccount();
  if (!account || statSync(folder).uid === account.uid) return;
  // The folder itself goes last, so that a handover that was cut short is done again.
  for (const name of [...readdirSync(folder, { recursive: true, encoding: 'utf8' }), '.']) {
    lchownSync(join(folder, name), account.uid, account.gid);
  }
}

export function serverCanReach(path: string): boolean {
  if (!serverAccount()) return true;
  const othersMayEnter = (statSync(path).mode & 0o001) !== 0;
  return othersMayEnter && (dirname(path) === path || serverCanReach(dirname(path)));
}

/**
 * The path by which a server that is started inside `cluster` should name that folder. PostgreSQL opens its folder by
 * absolute path, which `nobody` cannot follow through /root. The kernel's link to the working directory skips the
 * parent folders, so none of them has to be opened up.
 */
export function clusterPathForServer(cluster: string): string {
  return serverAccount() ? '/proc/self/cwd' : cluster;
}
