// The build job: turns a batch of rows into graphs of records, and hands them to the write queue.

import { packBuilt } from '../../queues/payloads.js';
import { inputOf, isBatchTicket } from '../context/batch-input.js';
import type { Job, LedgerJob } from '../context/job.js';

export async function buildBatch(job: Job): Promise<void> {
  const began = performance.now();
  const body = await writeJobBody(job, job.workerHasWriteStage);
  const buildMs = body ? performance.now() - began : undefined;
  await job.runtime.queues.add('write', { ...job.ticket, buildMs }, body);
}

/**
 * Builds the body of a batch's write job. The body is empty if the run has no shims and this process also writes: the
 * writer then builds the batch itself while it waits for the database, and nothing need be serialised.
 */
export async function writeJobBody({ runtime, contexts, ticket }: LedgerJob, writesToo: boolean): Promise<string> {
  const { code } = await contexts.of(ticket);
  if (!isBatchTicket(ticket) || (writesToo && !code.exists)) return '';
  const builder = await code.builder();
  const input = await inputOf(runtime, ticket);
  return packBuilt(await builder.build(input()));
}
