import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

const FREE_PORT = fileURLToPath(new URL('../../scripts/free-port.mjs', import.meta.url));

export interface RedisServer {
  readonly url: string;
  stop(): Promise<void>;
}

/** Starts a loopback Redis that saves nothing, if one is installed. */
export async function startRedis(folder: string): Promise<RedisServer | undefined> {
  if (spawnSync('redis-server', ['--version']).error) return undefined;

  const port = execFileSync(process.execPath, [FREE_PORT], { encoding: 'utf8' }).trim();
  const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], { cwd: folder });
  const closed = once(server, 'close');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    server.stdout.setEncoding('utf8').on('data', (text: string) => {
      log += text;
      if (/ready to accept connections/i.test(log)) resolve();
    });
    server.on('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
  });

  return {
    url: `redis://127.0.0.1:${port}`,
    async stop() {
      server.kill();
      await closed;
    },
  };
}
