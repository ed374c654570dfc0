// A relay on loopback between a client and PostgreSQL, which stops passing bytes at a chosen one. To the server that is
// a client which has frozen there. The tests and the soak use it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * Starts a relay to the database at `url`. `cutAt(bytes, direction)` sees each piece that goes `up` to the server or
 * `down` to the client, and gives the offset at which to freeze, or -1. From then on nothing passes on any connection.
 */
export async function freezingRelay(url, cutAt) {
  const { hostname, port } = new URL(url);
  const host = decodeURIComponent(hostname);
  const address = host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port || 5432}` } : { host, port };
  const sockets = new Set();
  const relay = { isFrozen: false };

  function pass(from, onto, direction) {
    sockets.add(from);
    from.setNoDelay().on('error', () => {});
    from.on('close', () => {
      sockets.delete(from);
      if (!relay.isFrozen) onto.end();
    });
    from.on('data', (bytes) => {
      if (relay.isFrozen) return void from.pause();
      const offset = cutAt(bytes, direction);
      onto.write(offset < 0 ? bytes : bytes.subarray(0, offset));
      relay.isFrozen = offset >= 0;
    });
  }

  const listener = createServer((client) => {
    const server = connect(address);
    pass(client, server, 'up');
    pass(server, client, 'down');
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const where = { hostname: '127.0.0.1', port: listener.address().port, search: 'sslmode=disable' };
  return Object.assign(relay, {
    url: Object.assign(new URL(url), where).href,
    close() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  });
}

/** A `cutAt` that freezes once `count` bytes have gone in one direction. */
export function afterBytes(count, wanted) {
  let left = count;
  return (bytes, direction) => {
    if (direction !== wanted) return -1;
    if (left < bytes.length) return left;
    left -= bytes.length;
    return -1;
  };
}
