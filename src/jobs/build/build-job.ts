import { packBuilt } from '../../queues/payloads.js';
import { type BatchInput, fetchInput } from '../context/batch-input.js';
import type { Job, LedgerJob } from '../context/job.js';

/**
 * Turns a batch of rows into graphs, and hands them to the write queue. Where no shim is called and this worker also writes,
 * the ticket goes on alone: the writer builds the batch while it waits for the database, and nothing is serialised.
 */
export async function buildBatch(job: Job): Promise<void> {
  const began = performance.now();
  const body = await builtBody(job, job.writes);
  await job.runtime.queues.add('write', { ...job.ticket, buildMs: body ? performance.now() - began : undefined }, body);
}

export async function builtBody(job: LedgerJob, writes: boolean): Promise<string> {
  const context = await job.contexts.of(job.ticket);
  if (writes && !context.hasCode) return '';
  const builder = await context.builder();
  return packBuilt(await builder.build((await inputOf(job))()));
}

/** A build job that version 1 queued has its input as its body, which is in the ledger all the same. */
export async function inputOf({ runtime, ticket }: LedgerJob): Promise<BatchInput> {
  const run = await runtime.watcher.current(ticket.run);
  return run ? fetchInput(runtime.ledger, run, ticket) : () => [];
}
