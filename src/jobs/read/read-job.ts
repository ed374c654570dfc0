// The read job. A run has one, which lasts as long as the run is active. It sends the run's batches to the build queue,
// a window ahead of the writer, so that memory does not grow with the file. It also sends again any job that gets lost.

import { lockRun, NOW, type Run, updateRun } from '../../ledger/runs/runs.js';
import { liveWorkers } from '../../ledger/runs/workers.js';
import type { Ticket } from '../../queues/payloads.js';
import { Requeue } from '../../queues/requeue.js';
import { isBatchTicket } from '../context/batch-input.js';
import { isCurrent, type Job, type LedgerJob } from '../context/job.js';
import { syncDeadLetters } from '../dead-letters.js';
import { ticketsFrom } from './tickets.js';

/** After this long with no commit, the reader looks whether the jobs that it sent are still there. */
const CHECK_JOBS_MS = 2000;
/** The window is widened to give each build worker this many batches. */
const BATCHES_PER_BUILDER = 3;

export async function readRun(job: Job): Promise<void> {
  const { runtime, ticket, signal } = job;
  let run = await startRun(job);
  if (!run) return;
  const window = new TicketWindow(job, run);
  let failuresAnnounced = 0;
  while (isCurrent(run, ticket)) {
    if (signal.aborted) throw new Requeue(0);
    const cursor: number = run.cursor;
    window.moveTo(run);
    await window.fill();
    if (run.failed !== failuresAnnounced) await syncDeadLetters(runtime, run.id);
    failuresAnnounced = run.failed;

    const hasMoved = (now: Run): boolean => now.cursor !== cursor || !isCurrent(now, ticket);
    run = await runtime.watcher.until(ticket.run, hasMoved, CHECK_JOBS_MS, signal);
    const isStandingStill = run?.cursor === cursor && isCurrent(run, ticket);
    if (isStandingStill && !signal.aborted) await window.resendLost();
  }
}

/** Marks a queued run as running. Returns undefined if the run no longer wants the job. */
export function startRun({ runtime, ticket }: LedgerJob): Promise<Run | undefined> {
  return runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    if (!isCurrent(run, ticket)) return undefined;
    return run.state === 'queued' ? updateRun(ledger, run.id, { state: 'running', started_at: NOW }) : run;
  });
}

/** The tickets that the reader has sent, and whose batches are not yet committed. */
class TicketWindow {
  private sent: Ticket[] = [];
  private unsent: AsyncGenerator<Ticket, undefined>;
  private builders = { count: 0, countedAt: 0 };

  constructor(
    private readonly job: Job,
    run: Run,
  ) {
    this.unsent = ticketsFrom(job, run);
  }

  /** Forgets the tickets that the run's cursor has passed. */
  moveTo(run: Run): void {
    const { cursor } = run;
    // A job that an earlier reader sent may have ended at a row where none of our batches does. Our tickets would then
    // never get their turn, so the batches are cut again from the cursor.
    const isWithinBatch = this.sent.some(({ after, last = after }) => after < cursor && cursor < last);
    const isBeyondWindow = cursor > (this.sent.at(-1)?.last ?? Infinity);
    if (isWithinBatch || isBeyondWindow) {
      this.unsent = ticketsFrom(this.job, run);
      this.sent = [];
    }
    this.sent = this.sent.filter(({ after }) => after >= cursor);
  }

  /** Sends tickets until the window is full, or the run has none left. */
  async fill(): Promise<void> {
    const size = Math.max(this.job.runtime.settings.window, (await this.builderCount()) * BATCHES_PER_BUILDER);
    while (this.sent.length < size) {
      const { value: ticket } = await this.unsent.next();
      if (!ticket) return;
      this.sent.push(ticket);
      await this.send(ticket);
    }
  }

  async resendLost(): Promise<void> {
    const { queues, log } = this.job.runtime;
    for (const ticket of this.sent) {
      // The build queue is asked first, because a build job adds its write job before it ends.
      if ((await queues.holds('build', ticket)) || (await queues.holds('write', ticket))) continue;
      log.info({ run: ticket.run, after: ticket.after }, 'a job is gone, so it is queued again');
      await this.send(ticket);
    }
  }

  /** The ticket that ends a run has no rows to build, so it goes straight to the write queue. */
  private send(ticket: Ticket): Promise<void> {
    return this.job.runtime.queues.add(isBatchTicket(ticket) ? 'build' : 'write', ticket);
  }

  private async builderCount(): Promise<number> {
    if (Date.now() - this.builders.countedAt > CHECK_JOBS_MS) {
      const workers = await liveWorkers(this.job.runtime.ledger);
      const count = workers.filter(({ stages }) => stages.includes('build')).length;
      this.builders = { count, countedAt: Date.now() };
    }
    return this.builders.count;
  }
}
