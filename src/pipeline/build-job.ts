import type { Job } from './job.js';
import { packBuilt, unpackRows } from './payloads.js';

/** Turns a batch of rows into graphs, and hands them to the write queue. */
export async function buildBatch({ site, contexts, ticket, body }: Job): Promise<void> {
  const builder = await (await contexts.of(ticket)).builder();
  const stored = unpackRows(Buffer.from(body, 'base64'));
  const began = performance.now();
  const built = await builder.build(stored.filter(([row]) => row > (ticket.skip ?? 0)));
  await site.queues.add('write', { ...ticket, buildMs: performance.now() - began }, await packBuilt(built));
}
