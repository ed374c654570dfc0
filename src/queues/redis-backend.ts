import type { Redis } from 'ioredis';
import { messageOf, RowgraftError } from '../errors.js';
import { message } from '../messages/catalogue.js';
import { LONG_WAIT_MS } from '../postgres/connection/wait-reports.js';
import type { Logger } from '../run/connections/settings.js';
import { withoutPasswords } from '../text.js';
import type { Backend } from './backend.js';

const CONNECT_TIMEOUT_MS = 10_000;

export async function redisBackend(url: string, log: Logger): Promise<Backend> {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url)) {
    throw new RowgraftError('the Redis URL must look like redis://host:6379, or rediss:// for TLS');
  }
  const [{ Queue, Worker }, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]);
  const retryStrategy = (attempt: number): number => Math.min(attempt * 100, 1000);
  // With few retries, a command fails while Redis is down, where it would otherwise hang.
  // The check of readiness needs INFO, which some users lack.
  const client = new Redis(url, {
    lazyConnect: true,
    enableReadyCheck: false,
    maxRetriesPerRequest: 2,
    retryStrategy,
    commandTimeout: 30_000,
  });
  let lastError: unknown;
  client.on('error', (error) => (lastError = error));
  const deadline = setTimeout(() => client.disconnect(), CONNECT_TIMEOUT_MS);
  const slow = setTimeout(() => log.warn({}, `waiting for ${withoutPasswords(url)} to answer`), LONG_WAIT_MS);
  const memory = await client
    .connect()
    // A database number that Redis refuses shows only as an event.
    .then(() => (lastError ? Promise.reject(lastError) : refuseCluster(client)))
    .then(() => client.info('memory').catch(() => ''))
    .catch((error: unknown) => {
      client.disconnect();
      throw new RowgraftError(`cannot connect to ${withoutPasswords(url)}: ${messageOf(lastError ?? error)}`);
    })
    .finally(() => [deadline, slow].forEach(clearTimeout));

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

/** Asks for two keys of different slots, as BullMQ's scripts do. That needs no right that they do not need. */
async function refuseCluster(client: Redis): Promise<void> {
  await client.exists('bull:a', 'bull:b').catch((error: unknown) => {
    if (!/^(CROSSSLOT|CLUSTERDOWN|MOVED)\b/.test(messageOf(error))) throw error;
    throw new Error(
      'Redis Cluster is not supported. Use a Redis without cluster mode, or leave out --redis to keep the queues in PostgreSQL',
    );
  });
}
