// Looks a password up in libpq's password file. `pgpass` itself takes the file's path only from the environment, so its
// helpers are called directly.

import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import pgpass, { type Login } from 'pgpass/lib/helper.js';
import { RowgraftError } from '../../errors.js';

/** As in libpq, a file that other users can read is passed over, and a Unix socket counts as `localhost`. */
export async function storedPassword(login: Login, path = pgpass.getFileName()): Promise<string> {
  const host = login.host.startsWith('/') ? 'localhost' : login.host;
  const stats = await stat(path).catch(() => undefined);
  if (stats && pgpass.usePgPass(stats, path)) {
    const password = await new Promise<string | undefined>((resolve) =>
      pgpass.getPassword({ ...login, host }, createReadStream(path), resolve),
    );
    if (password) return password;
  }
  throw new RowgraftError('the server asks for a password, and none is given');
}
