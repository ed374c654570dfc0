import type { Redis } from 'ioredis';
import { messageOf, RowgraftError } from '../errors.js';
import type { Logger } from '../logger.js';
import { message } from '../messages/catalogue.js';
import { LONG_WAIT_MS } from '../postgres/connection/wait-reports.js';
import { withoutPasswords } from '../text.js';
import type { Backend } from './backend.js';

const CONNECT_TIMEOUT_MS = 10_000;

/**
 * Keeps the queues on Redis. It connects at once, so that a wrong address or a cluster is refused before a run is made.
 */
export async function redisBackend(url: string, log: Logger): Promise<Backend> {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url)) {
    throw new RowgraftError('the Redis URL must look like redis://host:6379, or rediss:// for TLS');
  }
  const [{ Queue, Worker }, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]);
  const retryStrategy = (attempt: number): number => Math.min(attempt * 100, 1000);
  // With few retries, a command fails while Redis is down, where it would otherwise hang.
  // ioredis's check of readiness needs the INFO command, which some accounts may not use.
  const client = new Redis(url, {
    lazyConnect: true,
    enableReadyCheck: false,
    maxRetriesPerRequest: 2,
    retryStrategy,
    commandTimeout: 30_000,
  });
  const memory = await connect(client, url, log);

  const policy = /maxmemory_policy:(\S+)/.exec(memory)?.[1] ?? 'noeviction';
  const eviction = message('redis-may-evict', { policy });
  const connection = { url, maxRetriesPerRequest: null, enableReadyCheck: false, retryStrategy };
  // BullMQ's check would print its own warning about eviction, once for every connection.
  const skipVersionCheck = true;
  return {
    warnings: policy === 'noeviction' ? [] : [eviction],
    queue: (name) =>
      new Queue<string>(name, { connection: client, skipVersionCheck, streams: { events: { maxLen: 100 } } }),
    worker: (name, processor, tuning) =>
      new Worker<string>(name, processor, { ...tuning, connection, skipVersionCheck }),
    close: () => client.disconnect(),
  };
}

/**
 * Makes the first connection, and returns what Redis says of its memory. ioredis would go on trying for ever, so this
 * gives up after a deadline.
 */
async function connect(client: Redis, url: string, log: Logger): Promise<string> {
  // The real cause of a failure shows only as an event, and so does a database number that Redis refuses.
  let lastError = undefined as Error | undefined;
  client.on('error', (error) => {
    lastError = error;
  });
  const deadline = setTimeout(() => client.disconnect(), CONNECT_TIMEOUT_MS);
  const slowWarning = setTimeout(() => log.warn({}, `waiting for ${withoutPasswords(url)} to answer`), LONG_WAIT_MS);
  try {
    await client.connect();
    if (lastError) throw lastError;
    await refuseCluster(client);
    return await client.info('memory').catch(() => '');
  } catch (error) {
    client.disconnect();
    throw new RowgraftError(`cannot connect to ${withoutPasswords(url)}: ${messageOf(lastError ?? error)}`);
  } finally {
    clearTimeout(deadline);
    clearTimeout(slowWarning);
  }
}

/**
 * Tells a cluster by asking for two keys of different slots, as BullMQ's scripts do. That needs no right that they do
 * not need.
 */
async function refuseCluster(client: Redis): Promise<void> {
  await client.exists('bull:a', 'bull:b').catch((error: unknown) => {
    if (!/^(CROSSSLOT|CLUSTERDOWN|MOVED)\b/.test(messageOf(error))) throw error;
    throw new Error(
      'Redis Cluster is not supported. Use a Redis without cluster mode, or leave out --redis to keep the queues in PostgreSQL',
    );
  });
}
