// A dry run goes through the same stages as a real one, but in the caller's process and with no queue. The tables are
// written in one transaction that is rolled back. The ledger is written on other connections, so the counts and failed
// rows stay.

import type { Input } from '../../input/source.js';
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
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { inRolledBack } from '../../postgres/connection/transaction.js';
import type { Connection } from '../../postgres/sql.js';
import { firstTicketOf } from '../../queues/payloads.js';
import type { Connections } from '../../run/connections/connections.js';
import { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import { cancelRun, NoSuchRun } from '../control/control.js';
import type { FollowOptions } from '../control/follow.js';
import { enqueueDry, type EnqueueOptions } from '../enqueue/enqueue.js';
import { statusOf } from '../status/summary.js';

/** Stores a run as `enqueue` does, and finds out what it would do. */
export function dryRun(
  connections: Connections,
  migration: MigrationSource,
  input: Input,
  options: EnqueueOptions & FollowOptions,
): Promise<Run> {
  return runRolledBack(connections, { onProgress: options.onProgress, signal: options.signal }, (dryConnection) =>
    enqueueDry(connections, dryConnection, migration, input, { ...options, extract: false }),
  );
}

/**
 * Begins the transaction that will be rolled back, has `prepare` give a stored dry run for it, and takes that run
 * through its stages. Returns the run once it has completed, stopped or been cancelled. `migrations` is a folder that
 * holds its shims.
 */
export async function runRolledBack(
  connections: Connections,
  { onProgress, signal = new AbortController().signal, migrations }: FollowOptions & { readonly migrations?: string },
  prepare: (dryConnection: Connection) => Promise<{ run: Run; catalogues: DryTables['catalogues'] }>,
): Promise<Run> {
  const { ticket, failure } = await inRolledBack(connections.pool, async (connection) => {
    const { run, catalogues } = await prepare(connection);
    const { settings, pool, ledger } = await connections.runtime();
    const runtime = new LedgerRuntime(settings, pool, ledger, true);
    const contexts = new RunContexts(runtime, { ownRun: run.id, folder: migrations }, { connection, catalogues });
    const job = { runtime, contexts, ticket: firstTicketOf(run), body: '', signal, deadlocked: false };
    try {
      await runStages(job, run, onProgress);
      return { ticket: job.ticket };
    } catch (error) {
      return { ticket: job.ticket, failure: { error } };
    } finally {
      contexts.keepOnly([]);
    }
  });

  // The outcome is recorded only now, when the rollback has freed the connection and the locks.
  const runtime = await connections.runtime();
  if (failure && signal.aborted) await cancelRun(runtime, ticket.run);
  else if (failure) await stopForError(runtime, ticket, failure.error);
  const run = await findRun(runtime.ledger, ticket.run);
  if (!run) throw new NoSuchRun(ticket.run);
  return run;
}

/** Does in turn what the read, build and write jobs do for a real run. */
async function runStages(readJob: LedgerJob, stored: Run, onProgress: FollowOptions['onProgress']): Promise<void> {
  let run = await startRun(readJob);
  for await (const ticket of ticketsFrom(readJob, stored)) {
    if (!run || !isActive(run)) return;
    onProgress?.(statusOf(run));
    const job = { ...readJob, ticket };
    if (isBatchTicket(ticket)) run = await commitInTurn({ ...job, body: await writeJobBody(job, true) }, ticket);
    else await endRun(job);
  }
}
