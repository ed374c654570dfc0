import { createPostgresBackend, Queue, withBackend } from 'bullmq';
import type { TestDatabase } from './fixtures.js';

/** Opens one of a database's queues with BullMQ alone, as another program would. */
export async function withQueue<T>(
  db: TestDatabase,
  redis: string | undefined,
  name: string,
  work: (queue: Queue) => Promise<T>,
) {
  const [id] = await db.lines(
    `select id || to_hex(oid::bigint) from rowgraft_ledger.ledger, pg_database where datname = current_database()`,
  );
  const queue = redis
    ? new Queue(`${name}-${id}`, { connection: { url: redis } })
    : new (withBackend(createPostgresBackend).Queue)(`${name}-${id}`, {
        connection: { connectionString: db.url, schema: 'rowgraft_ledger_queue' },
      });
  try {
    return await work(queue as Queue);
  } finally {
    await queue.close();
  }
}

export async function deadLetters(db: TestDatabase, redis?: string) {
  const jobs = await withQueue(db, redis, 'dead-letter', (queue) => queue.getWaiting());
  return jobs.map((job) => JSON.parse(job.data)).sort((a, b) => a.row - b.row);
}
