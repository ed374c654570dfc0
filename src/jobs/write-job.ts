// The write job. Most commit one batch. A run's last one has no rows, and ends the run.

import { isBatchTicket } from './context/batch-input.js';
import type { Job } from './context/job.js';
import { reconcileDeadLetters, syncDeadLetters } from './dead-letters.js';
import { endRun } from './end-run.js';
import { commitInTurn } from './write/commit-batch.js';
import { awaitTurn } from './write/turn.js';

export async function runWriteJob(job: Job): Promise<void> {
  const { runtime, ticket } = job;
  if (isBatchTicket(ticket)) {
    const run = await commitInTurn(job, ticket);
    if (run) runtime.log.debug({ run: run.id, cursor: run.cursor }, 'a batch is committed');
    // The read job announces failed rows while the run is active, but it ends as soon as the run stops.
    if (run?.state === 'stopped') await syncDeadLetters(runtime, run.id);
  } else if (await awaitTurn(job)) {
    await endRun(job, async () => {
      await syncDeadLetters(runtime, ticket.run);
      await reconcileDeadLetters(runtime);
    });
  }
}
