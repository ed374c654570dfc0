import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { leaseEmbedded } from '../../src/postgres/embedded/index.js';
import { startRedis } from './redis-server.js';
import { runSql } from './sql.js';

declare module 'vitest' {
  interface ProvidedContext {
    postgresUrl: string;
    redisUrl: string | undefined;
  }
}

/** Starts the throwaway servers that every test file shares. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const folder = await mkdtemp(join(tmpdir(), 'rowgraft-servers-'));
  const stops = [() => rm(folder, { recursive: true, force: true })];
  const teardown = async (): Promise<void> => {
    for (const stop of stops.toReversed()) await stop();
  };

  try {
    const redis = await startRedis();
    if (redis) stops.push(() => redis.stop());
    else if (process.env.CI === 'true')
      throw new Error('CI must test Redis too, but there is no Docker engine, and no redis-server on the PATH.');
    else console.warn('There is no Docker engine, and no redis-server on the PATH, so the Redis tests are skipped.');
    project.provide('redisUrl', redis?.url);

    const postgres = await leaseEmbedded(join(folder, 'postgres'));
    stops.push(() => postgres.release());
    await runSql(postgres.url, 'alter system set fsync = off');
    await runSql(postgres.url, 'select pg_reload_conf()');
    project.provide('postgresUrl', postgres.url);
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}
