import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';

export interface RedisServer {
  readonly url: string;
  readonly port: number;
  /** Kills it. All that it held is lost. */
  stop(): Promise<void>;
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export const hasRedisServer = () => !spawnSync('redis-server', ['--version']).error;

/** A loopback Redis that saves nothing: in a container if a Docker engine answers, else from the PATH, else none. */
export async function startRedis(port?: number): Promise<RedisServer | undefined> {
  port ??= await freePort();
  if (spawnSync('docker', ['info'], { timeout: 10_000 }).status === 0) return startContainer(port);
  return hasRedisServer() ? startRedisServer(port) : undefined;
}

async function startContainer(port: number): Promise<RedisServer> {
  const { GenericContainer, Wait } = await import('testcontainers');
  class LoopbackRedis extends GenericContainer {
    override async beforeContainerCreated() {
      this.hostConfig.PortBindings = { '6379/tcp': [{ HostIp: '127.0.0.1', HostPort: String(port) }] };
    }
  }
  const container = await new LoopbackRedis('redis:7')
    .withExposedPorts({ container: 6379, host: port })
    .withCommand(['redis-server', '--save', ''])
    .withWaitStrategy(Wait.forLogMessage(/ready to accept connections/i))
    .start();
  return { url: `redis://127.0.0.1:${port}`, port, stop: () => container.stop({ timeout: 0 }).then(() => {}) };
}

export async function startRedisServer(port: number, options: string[] = []): Promise<RedisServer> {
  const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...options], {
    cwd: tmpdir(),
  });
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
    port,
    async stop() {
      server.kill('SIGKILL');
      await closed;
    },
  };
}
