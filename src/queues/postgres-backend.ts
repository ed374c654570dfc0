import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type createPostgresBackend,
  LATEST_SCHEMA_VERSION,
  type PgPool,
  type PgQueryable,
  PostgresConnection,
  PostgresQueueBackend,
  type Queue,
  runMigrations,
  withBackend,
  type Worker,
} from 'bullmq';
import type { Notifications } from '../postgres/connection/notifications.js';
import type { Pool } from '../postgres/connection/pool.js';
import { inTransaction } from '../postgres/connection/transaction.js';
import { isLockTimeout, isMissingTable } from '../postgres/errors.js';
import { type Connection, queryRow } from '../postgres/sql.js';
import type { Backend } from './backend.js';

/** The channel on which BullMQ announces new jobs. A notification's payload is the name of a queue. */
const CHANNEL = 'bullmq_jobs';
/** How often an idle worker looks for jobs where it cannot listen. */
const POLL_SECONDS = 0.25;
const FAILURE_PAUSE_MS = 100;
/**
 * A statement that has waited this long for a lock gives its connection back, and asks for one again. Otherwise
 * statements that wait for a frozen process could take every connection, and leave none to end that process's sessions.
 */
const LOCK_WAIT_MS = 500;

/**
 * Strips BullMQ's SQL of its comments. They are most of its bytes, and hold characters that a database which is not in
 * UTF-8 may lack.
 */
function withoutComments(sql: string): string {
  return sql.replace(/^\s*--.*\n/gm, '').replace(/[^\0-\x7f]/g, '-');
}

/**
 * Keeps the queues in PostgreSQL, on the process's one pool. Left to itself, BullMQ would open a pool and a listener
 * for each queue and worker.
 */
export async function postgresBackend(pool: Pool, schema: string): Promise<Backend> {
  await migrateQueues(pool, schema);
  // A lost job is derived again from the ledger, so the queues need not wait for the disk.
  const settings = { search_path: schema, synchronous_commit: 'off', lock_timeout: String(LOCK_WAIT_MS) };
  const queryUntilUnlocked = async (sql: string, values?: readonly unknown[]): Promise<unknown> => {
    for (;;) {
      try {
        return await pool.queryWith(settings, sql, values);
      } catch (error) {
        if (!isLockTimeout(error)) throw error;
      }
    }
  };
  const query: PgQueryable['query'] = (sql, values) =>
    queryUntilUnlocked(withoutComments(sql), values).catch(async (error: unknown) => {
      // BullMQ tries again at once after most failures, which on a closed pool would leave no turn to anything else.
      await sleep(FAILURE_PAUSE_MS);
      throw error;
    }) as Promise<never>;
  const factory: typeof createPostgresBackend = (name, options) =>
    new PostgresQueueBackend(new SharedConnection(query, pool.notifications, name), name, options, true);
  const { Queue, Worker } = withBackend(factory);
  const connection = {};
  return {
    warnings: [],
    queue: (name) => new Queue(name, { connection }) as unknown as Queue<string>,
    worker: (name, processor, tuning) =>
      new Worker(name, processor, {
        ...tuning,
        ...(pool.lastingPid === undefined && { drainDelay: POLL_SECONDS }),
        connection,
      }) as unknown as Worker<string>,
    added: (name) => pool.notifications.emit(CHANNEL, name),
  };
}

/**
 * Creates or upgrades BullMQ's schema if it is out of date. BullMQ's own `migrate: true` would need the right to create
 * schemas at every start.
 */
async function migrateQueues(pool: Pool, schema: string): Promise<void> {
  const [version] = await queryRow(pool, `select max(version) from ${schema}.migration`).catch((error: unknown) =>
    isMissingTable(error) ? [] : Promise.reject(error),
  );
  if (Number(version) >= LATEST_SCHEMA_VERSION) return;
  // BullMQ's migrations begin and end a transaction of their own. Those statements are dropped, since ours is open.
  const migrate = (connection: Connection): Promise<number> =>
    runMigrations(
      {
        query: (sql, values) =>
          connection.query(/^(BEGIN|COMMIT|ROLLBACK)$/.test(sql) ? '' : withoutComments(sql), values) as Promise<never>,
      },
      schema,
    );
  await inTransaction(pool, migrate, { takesLast: true });
}

/** Stands in for BullMQ's connection class, and gives one Queue or Worker its share of our pool and notifications. */
class SharedConnection extends PostgresConnection {
  private readonly listener = Object.assign(new EventEmitter(), { query: async () => ({ rows: [] }) });
  private unsubscribe?: () => void;

  constructor(
    query: PgQueryable['query'],
    private readonly notifications: Notifications,
    private readonly queue: string,
  ) {
    const unused = (): void => {};
    super({ query, connect: unused, end: unused, on: unused } as unknown as PgPool);
  }

  /** BullMQ would check its schema here, but `migrateQueues` has already done so for the whole process. */
  override async waitUntilReady(): Promise<void> {}

  override async getListenClient(): ReturnType<PostgresConnection['getListenClient']> {
    this.unsubscribe ??= this.notifications.subscribe(CHANNEL, (payload = this.queue) =>
      this.listener.emit('notification', { channel: CHANNEL, payload }),
    );
    return this.listener;
  }

  override close(): Promise<void> {
    this.unsubscribe?.();
    return super.close();
  }
}
