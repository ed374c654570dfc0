import type { Input } from '../../input/source.js';
import { findRun, isActive, type Run } from '../../ledger/runs/runs.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import type { TypeSpec } from '../../model/spec.js';
import { inRolledBack } from '../../postgres/connection/transaction.js';
import type { Connection } from '../../postgres/sql.js';
import { applyAbsent } from '../../jobs/absent/apply.js';
import { builtBody } from '../../jobs/build/build-job.js';
import { enqueue, type EnqueueOptions } from '../enqueue/enqueue.js';
import { start } from '../../jobs/read/read-job.js';
import { ticketsFrom } from '../../jobs/read/tickets.js';
import type { LedgerJob } from '../../jobs/context/job.js';
import { LedgerRuntime } from '../../run/connections/ledger-runtime.js';
import { RunContexts } from '../../jobs/context/run-context.js';
import type { Connections } from '../../run/connections/runtime.js';
import { stopFor } from '../../run/connections/transient-retries.js';
import { commitInTurn } from '../../jobs/write/commit-batch.js';
import { saveWaitingRows } from '../../jobs/write/save-waiting.js';
import { complete } from '../../jobs/write/write-job.js';
import { cancelRun, NoSuchRun } from '../control/control.js';
import type { FollowOptions } from '../control/follow.js';
import { statusOf } from '../status/summary.js';

/** Stores a run as `enqueue` does, and tells what it would do. */
export function dryRun(
  connections: Connections,
  migration: MigrationSource,
  input: Input,
  options: EnqueueOptions & FollowOptions,
): Promise<Run> {
  return runRolledBack(connections, options, (target) =>
    enqueue(connections, migration, input, { ...options, extract: false }, target),
  );
}

/**
 * Takes the run that `store` gives through its stages in this process, with no queue. The tables are written in one
 * transaction that is rolled back, and the ledger on other connections as usual, so that the counts and failed rows stay.
 */
export async function runRolledBack(
  connections: Connections,
  { onProgress, signal = new AbortController().signal }: FollowOptions,
  store: (target: Connection) => Promise<{ run: Run; catalogues?: readonly TypeSpec[][] }>,
  folder?: string,
): Promise<Run> {
  const { ticket, failure } = await inRolledBack(connections.pool, async (target) => {
    const { run, catalogues } = await store(target);
    const { settings, pool, ledger } = await connections.runtime();
    const runtime = new LedgerRuntime(settings, pool, ledger, true);
    const contexts = new RunContexts(runtime, { ownRun: run.id, folder }, { target, catalogues: catalogues! });
    const ticket = { run: run.id, epoch: run.epoch, after: 0 };
    const failure = await runStages(
      { runtime, contexts, ticket, body: '', signal, deadlocked: false },
      run,
      onProgress,
    ).catch((error: unknown) => ({ error }));
    contexts.keepOnly([]);
    return { ticket, failure };
  });
  const runtime = await connections.runtime();
  if (failure) await (signal.aborted ? cancelRun(runtime, ticket.run) : stopFor(runtime, ticket, failure.error));
  const run = await findRun(runtime.ledger, ticket.run);
  if (!run) throw new NoSuchRun(ticket.run);
  return run;
}

async function runStages(job: LedgerJob, run: Run, onProgress: FollowOptions['onProgress']): Promise<undefined> {
  let now = await start(job);
  for await (const ticket of ticketsFrom(job, run)) {
    if (!now || !isActive(now)) break;
    onProgress?.(statusOf(now));
    if (ticket.last !== undefined)
      now = await commitInTurn({ ...job, ticket, body: await builtBody({ ...job, ticket }, true) });
    else {
      await saveWaitingRows({ ...job, ticket });
      await applyAbsent({ ...job, ticket });
      await complete({ ...job, ticket });
    }
  }
}
