import { lockRun, NOW, type Run, updateRun } from '../../ledger/runs/runs.js';
import { liveWorkers } from '../../ledger/runs/workers.js';
import { syncDeadLetters } from '../dead-letters.js';
import type { Ticket } from '../../queues/payloads.js';
import { Requeue } from '../../queues/requeue.js';
import { isCurrent, type Job, type LedgerJob } from '../context/job.js';
import { ticketsFrom } from './tickets.js';

/** After this long with no commit, the reader looks whether the jobs that it sent are still there. */
const CHECK_JOBS_MS = 2000;
const BATCHES_PER_BUILDER = 3;

/** Feeds a run's batches to the build queue, a window ahead of the writer, and sends again any that get lost. */
export async function readRun(job: Job): Promise<void> {
  const { runtime, ticket, signal } = job;
  let run = await start(job);
  if (!run) return;
  let tickets = ticketsFrom(job, run);
  let window: Ticket[] = [];
  let announced = 0;
  let counted = { at: 0, builders: 0 };
  while (isCurrent(run, ticket)) {
    if (signal.aborted) throw new Requeue(0);
    const cursor: number = run.cursor;
    // A job that an earlier reader sent may have ended at another row.
    if (
      window.some(({ after, last = after }) => after < cursor && cursor < last) ||
      cursor > (window.at(-1)?.last ?? Infinity)
    )
      [tickets, window] = [ticketsFrom(job, run), []];
    window = window.filter(({ after }) => after >= cursor);
    if (Date.now() - counted.at > CHECK_JOBS_MS) {
      const builders = (await liveWorkers(runtime.ledger)).filter(({ stages }) => stages.includes('build'));
      counted = { at: Date.now(), builders: builders.length };
    }
    while (window.length < Math.max(runtime.settings.window, counted.builders * BATCHES_PER_BUILDER)) {
      const { value: next } = await tickets.next();
      if (!next) break;
      window.push(next);
      await send(job, next);
    }
    if (run.failed !== announced) await syncDeadLetters(runtime, run.id);
    announced = run.failed;

    const hasMoved = (now: Run): boolean => now.cursor !== cursor || !isCurrent(now, ticket);
    run = await runtime.watcher.until(ticket.run, hasMoved, CHECK_JOBS_MS, signal);
    if (run?.cursor === cursor && isCurrent(run, ticket) && !signal.aborted) await resendLost(job, window);
  }
}

export function start({ runtime, ticket }: LedgerJob): Promise<Run | undefined> {
  return runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    if (!isCurrent(run, ticket)) return undefined;
    return run.state === 'queued' ? updateRun(ledger, run.id, { state: 'running', started_at: NOW }) : run;
  });
}

function send({ runtime }: Job, ticket: Ticket): Promise<void> {
  return runtime.queues.add(ticket.last === undefined ? 'write' : 'build', ticket);
}

async function resendLost(job: Job, window: readonly Ticket[]): Promise<void> {
  const { queues, log } = job.runtime;
  for (const ticket of window) {
    // In this order, because a build job adds its write job before it ends.
    if ((await queues.holds('build', ticket)) || (await queues.holds('write', ticket))) continue;
    log.info({ run: ticket.run, after: ticket.after }, 'a job is gone, so it is queued again');
    await send(job, ticket);
  }
}
