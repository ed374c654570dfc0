// Takes a stored dry run through the same stages as a real run, but in the caller's process and with no queue. The
// tables are written in a transaction that is rolled back. The ledger is written on other connections, so the counts
// and failed rows stay.

import { writeJobBody } from '../../jobs/build/build-job.js';
import { isBatchTicket } from '../../jobs/context/batch-input.js';
import type { LedgerJob } from '../../jobs/context/job.js';
import { type DryTables, RunContexts } from '../../jobs/context/run-context.js';
import { endRun } from '../../jobs/end-run.js';
import { startRun } from '../../jobs/read/read-job.js';
import { ticketsFrom } from '../../jobs/read/tickets.js';
import { stopForError } from '../../jobs/stop-run.js';
import { commitInTurn } from '../../jobs/write/commit-batch.js';
import { findRun, isActive, type Run } from '../../ledger/runs/runs.js';
import { firstTicketOf } from '../../queues/payloads.js';
import type { Connections } from '../../run/connections/connections.js';
import { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import { cancelRun, NoSuchRun } from '../control/control.js';
import type { FollowOptions } from '../control/follow.js';
import { statusOf } from '../status/summary.js';

export interface StageOptions extends FollowOptions {
  /** A folder that holds the run's shims. */
  readonly migrations?: string;
  /** The most rows to write in the first batch. The limit doubles with each batch that gets through. */
  readonly mostRowsAtFirst?: number;
}

/** Does what is left of a dry run, in the transaction of `tables`. */
export async function runStages(
  connections: Connections,
  stored: Run,
  tables: DryTables,
  options: StageOptions,
): Promise<void> {
  const { signal = new AbortController().signal, migrations } = options;
  const { settings, pool, ledger } = await connections.runtime();
  const runtime = new LedgerRuntime(settings, pool, ledger, true);
  const contexts = new RunContexts(runtime, { ownRun: stored.id, folder: migrations }, tables);
  try {
    await doJobs({ runtime, contexts, ticket: firstTicketOf(stored), body: '', signal, deadlocked: false }, options);
  } finally {
    contexts.keepOnly([]);
  }
}

/** Does in turn what the read, build and write jobs do for a real run. */
async function doJobs(readJob: LedgerJob, { onProgress, mostRowsAtFirst = Infinity }: StageOptions): Promise<void> {
  let run = await startRun(readJob);
  if (!run) return;
  let tickets = ticketsFrom(readJob, run);
  for (let mostRows = mostRowsAtFirst; run && isActive(run); mostRows *= 2) {
    const { value: ticket } = await tickets.next();
    if (!ticket) return;
    onProgress?.(statusOf(run));
    const job = { ...readJob, ticket, mostRows };
    if (!isBatchTicket(ticket)) return endRun(job);
    run = await commitInTurn({ ...job, body: await writeJobBody(job, true) }, ticket);
    // After a batch that was cut short, the remaining rows need new tickets.
    if (run && run.cursor < ticket.last) tickets = ticketsFrom(readJob, run);
  }
}

/**
 * Records the failure that has ended a dry run, if there is one, and returns the run as it then is. Call this after the
 * rollback, which frees the connection and the locks.
 */
export async function recordOutcome(
  connections: Connections,
  stored: Run,
  failure: { readonly error: unknown } | undefined,
  signal: AbortSignal | undefined,
): Promise<Run> {
  const runtime = await connections.runtime();
  if (failure && signal?.aborted) await cancelRun(runtime, stored.id);
  else if (failure) await stopForError(runtime, firstTicketOf(stored), failure.error);
  const run = await findRun(runtime.ledger, stored.id);
  if (!run) throw new NoSuchRun(stored.id);
  return run;
}
