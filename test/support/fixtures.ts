import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test as base, inject } from 'vitest';
import { runSql, sqlLines } from './sql.js';

export interface TestDatabase {
  readonly url: string;
  run(sql: string): Promise<void>;
  /** Rows as raw text joined by `|`, with NULL as `∅` and times in UTC. */
  lines(sql: string): Promise<string[]>;
}

export interface TestFolder {
  readonly path: string;
  /** Writes a file, and gives its path. */
  write(name: string, content: string | Buffer): string;
}

export const redisUrl: string | undefined = inject('redisUrl');

/** Where queues can live on this machine, for `describe.each`. */
export const backends: { name: string; redis?: string }[] = [
  { name: 'postgres' },
  ...(redisUrl ? [{ name: 'redis', redis: redisUrl }] : []),
];

export const test = base.extend<{ db: TestDatabase; dir: TestFolder }>({
  db: async ({}, use) => {
    const serverUrl = inject('postgresUrl');
    const name = `test_${randomBytes(8).toString('hex')}`;
    const address = new URL(serverUrl);
    address.pathname = name;
    const url = address.href;

    await runSql(serverUrl, `create database ${name}`);
    await use({ url, run: (sql) => runSql(url, sql), lines: (sql) => sqlLines(url, sql) });
    await runSql(serverUrl, `drop database if exists ${name} with (force)`);
  },

  dir: async ({}, use) => {
    const path = await realpath(await mkdtemp(join(tmpdir(), 'rowgraft-test-')));
    await use({
      path,
      write(name, content) {
        const file = join(path, name);
        mkdirSync(dirname(file), { recursive: true });
        writeFileSync(file, content);
        return file;
      },
    });
    await rm(path, { recursive: true, force: true });
  },
});
