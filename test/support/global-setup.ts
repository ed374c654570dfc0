import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { Connections } from '../../dist/src/run/connections/connections.js';
import { settingsOf } from '../../dist/src/run/connections/settings.js';
import { leaseEmbedded } from '../../src/postgres/embedded/index.js';
import { startRedis } from './redis-server.js';
import { runSql } from './sql.js';

declare module 'vitest' {
  interface ProvidedContext {
    postgresUrl: string;
    ledgerTemplate: string;
    redisUrl: string | undefined;
  }
}

/** A database with a ledger and queues. Each copy has queues of its own, whose names hold the database's oid. */
async function createLedgerTemplate(serverUrl: string): Promise<string> {
  const name = 'with_ledger';
  await runSql(serverUrl, `create database ${name}`);
  const database = Object.assign(new URL(serverUrl), { pathname: name }).href;
  const connections = await Connections.open(settingsOf({ database }));
  await connections.runtime().finally(() => connections.close());
  // A database cannot be copied while anyone is connected to it.
  await runSql(serverUrl, `alter database ${name} allow_connections false`);
  return name;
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
    for (const setting of ['fsync', 'full_page_writes', 'jit'])
      await runSql(postgres.url, `alter system set ${setting} = off`);
    await runSql(postgres.url, 'select pg_reload_conf()');
    project.provide('postgresUrl', postgres.url);
    project.provide('ledgerTemplate', await createLedgerTemplate(postgres.url));

    // Tests start hundreds of processes, which would each compile the same modules.
    process.env.NODE_COMPILE_CACHE = join(folder, 'compiled');
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}
