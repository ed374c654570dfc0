// A worker takes jobs from the queues and runs their stages. Every two seconds it also makes a round of the ledger, to
// record that it is alive and to queue the read job of any active run that has lost it.

import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { readdir, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job as QueueJob, Worker as QueueWorker } from 'bullmq';
import { messageOf, refusal, RowgraftError } from '../errors.js';
import { fileError } from '../input/files.js';
import { activeRuns } from '../ledger/runs/runs.js';
import { deleteWorker, liveWorkers, recordHeartbeat } from '../ledger/runs/workers.js';
import { fullText } from '../messages/catalogue.js';
import { classifyError, isDeadlock } from '../postgres/errors.js';
import { allDone, unawaited } from '../postgres/sql.js';
import { firstTicketOf, PAYLOAD_VERSION, type Ticket, unseal } from '../queues/payloads.js';
import { type Stage, STAGES } from '../queues/queues.js';
import { Requeue } from '../queues/requeue.js';
import type { Runtime } from '../run/connections/runtime.js';
import { withRetries } from '../run/connections/transient-retries.js';
import { buildBatch } from './build/build-job.js';
import { isCurrent, type Job } from './context/job.js';
import { RunContexts } from './context/run-context.js';
import { reconcileDeadLetters, syncAllDeadLetters } from './dead-letters.js';
import { readRun } from './read/read-job.js';
import { stopForError } from './stop-run.js';
import { runWriteJob } from './write-job.js';

const PROCESSORS: Readonly<Record<Stage, (job: Job) => Promise<void>>> = {
  read: readRun,
  build: buildBatch,
  write: runWriteJob,
};

const ROUND_MS = 2000;
const ROUNDS_PER_WARNING = 30;

export interface WorkOptions {
  /** The stages whose jobs the worker takes. By default, all three. */
  readonly stages?: readonly Stage[];
  /** The folder from which runs' shims are loaded. Without it, runs that have shims are left to other workers. */
  readonly migrations?: string;
  /** A file that is touched every few seconds while the worker can reach the ledger, for health checks. */
  readonly heartbeatFile?: string;
}

export interface RunningWorker {
  /**
   * Finishes the batches that it has begun, and hands back the other jobs. Resolves to false if the deadline cut that
   * short.
   */
  close(): Promise<boolean>;
}

/** Checks the options, and starts a worker that takes the jobs of any run. */
export async function startWorker(runtime: Runtime, options: WorkOptions): Promise<RunningWorker> {
  const { stages = STAGES, migrations, heartbeatFile } = options;
  if (stages.length === 0 || stages.some((stage) => !STAGES.includes(stage))) {
    throw new RowgraftError(`stages must be some of ${STAGES.join(', ')}`);
  }
  if (migrations !== undefined)
    await readdir(migrations).catch((error: unknown) => Promise.reject(fileError('read', migrations, error)));
  if (heartbeatFile !== undefined)
    await writeFile(heartbeatFile, '').catch((error: unknown) =>
      Promise.reject(fileError('write', heartbeatFile, error)),
    );
  const warnings = [...runtime.pool.warnings, ...runtime.queues.warnings];
  for (const warning of warnings) runtime.log.warn({}, fullText(warning));
  runtime.log.info({ stages }, 'the worker has started');
  return new Worker(runtime, { stages: [...new Set(stages)], migrations, heartbeatFile });
}

export class Worker implements RunningWorker {
  private readonly id = randomUUID();
  private readonly contexts: RunContexts;

  private readonly stopping = new AbortController();
  private readonly consumers = new Map<Stage, QueueWorker<string>>();
  /** The read jobs that are running here, by id. A read job whose lock is lost must end, or two would feed one run. */
  private readonly readers = new Map<string, AbortController>();
  private readonly rounds: Promise<void>;
  private failedRounds = 0;
  private closing?: Promise<boolean>;

  constructor(
    private readonly runtime: Runtime,
    /** `run` is set if the worker belongs to a command such as `rowgraft run`, which ends when that run does. */
    private readonly setup: WorkOptions & { readonly run?: string },
  ) {
    setMaxListeners(0, this.stopping.signal);
    this.contexts = new RunContexts(runtime, { folder: setup.migrations, ownRun: setup.run });

    runtime.freezeWatch.workers++;
    this.rounds = this.makeRounds();
  }

  close(): Promise<boolean> {
    this.closing ??= this.stop();
    return this.closing;
  }

  private async stop(): Promise<boolean> {
    this.stopping.abort();
    for (const reader of this.readers.values()) reader.abort();
    const closing = Promise.all([this.rounds, ...[...this.consumers.values()].map((consumer) => consumer.close())])
      .then(() => deleteWorker(this.runtime.ledger, this.id))
      .catch(() => {});
    const deadline = new AbortController();
    const late = sleep(this.runtime.settings.shutdownSeconds * 1000, false, { signal: deadline.signal });
    const inTime = await Promise.race([closing.then(() => true), late]);
    deadline.abort();
    this.contexts.keepOnly([]);
    this.runtime.freezeWatch.workers--;
    return inTime;
  }

  private consume(stage: Stage): void {
    const consumer = this.runtime.queues.work(stage, (job, token) => this.take(stage, job, token));
    this.consumers.set(stage, consumer);
    if (stage === 'read') {
      consumer.on('lockRenewalFailed', (ids) => {
        for (const id of ids) this.readers.get(id)?.abort();
      });
    }
    // A BullMQ Worker whose first connection fails stays broken, so it is dropped and the next round makes another.
    consumer.waitUntilReady().catch(() => {
      this.consumers.delete(stage);
      return consumer.close(true).catch(() => {});
    });
  }

  private async take(stage: Stage, queued: QueueJob<string>, token?: string): Promise<void> {
    const jobId = queued.id!;
    const reader = stage === 'read' && !this.stopping.signal.aborted ? new AbortController() : undefined;
    if (reader) {
      this.readers.get(jobId)?.abort();
      this.readers.set(jobId, reader);
    }
    try {
      const { ticket, body } = unseal(queued.data);
      if (this.stopping.signal.aborted) throw new Requeue(0);
      // A job of a newer release is left for a worker of that release.
      if (ticket.version > PAYLOAD_VERSION) throw new Requeue(ROUND_MS);
      await this.process(stage, ticket, body, (reader ?? this.stopping).signal);
    } catch (error) {
      if (!(error instanceof Requeue)) throw error;
      // If the job's lock is gone, it is already someone else's.
      await queued.moveToDelayed(Date.now() + error.delayMs, token).catch(() => {});
      throw new (await import('bullmq')).DelayedError();
    } finally {
      if (reader && this.readers.get(jobId) === reader) this.readers.delete(jobId);
    }
  }

  /** Runs a job's stage. A failure that will pass is tried again, and any other stops the run. */
  private async process(stage: Stage, ticket: Ticket, body: string, signal: AbortSignal): Promise<void> {
    const { runtime, contexts } = this;

    try {
      await withRetries(runtime, signal, async (failures) => {
        const job = {
          runtime,
          contexts,
          ticket,
          body,
          signal,
          workerHasWriteStage: this.consumers.has('write'),
          deadlocked: failures.some(isDeadlock),
        };
        if (await this.wants(stage, ticket)) await PROCESSORS[stage](job);
      });
    } catch (error) {
      if (error instanceof Requeue) throw error;
      await withRetries(runtime, signal, () => stopForError(runtime, ticket, error));
    }
  }

  /** Whether to work on a job. Dropping a job is always safe, since the ledger shows which are still needed. */
  private async wants(stage: Stage, ticket: Ticket): Promise<boolean> {
    const { watcher, ledger } = this.runtime;
    // What the watcher remembers may be from before the run was resumed, so a no is checked against the ledger.
    if (!isCurrent(await watcher.current(ticket.run), ticket)) watcher.forget(ticket.run);
    if (!isCurrent(await watcher.current(ticket.run), ticket)) return false;
    if (this.setup.run === undefined || this.setup.run === ticket.run) return true;
    // A command helps with another run that is going on anyway, but does not revive one that its user may have killed.
    const workers = await liveWorkers(ledger);
    if (!workers.some(({ run }) => run === null || run === ticket.run)) return false;
    // A read job lasts as long as its run, which this command may not.
    if (stage === 'read') throw new Requeue(100);
    return true;
  }

  private async makeRounds(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      for (const stage of this.setup.stages ?? STAGES) if (!this.consumers.has(stage)) this.consume(stage);
      try {
        await this.round();
        this.failedRounds = 0;
      } catch (error) {
        this.roundFailed(error);
      }
      await sleep(ROUND_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Warns at the second failure in a row, and from then on about once a minute. */
  private roundFailed(error: unknown): void {
    this.failedRounds++;
    const isWorthWarning = !this.stopping.signal.aborted && this.failedRounds % ROUNDS_PER_WARNING === 2;
    const level = isWorthWarning ? 'warn' : 'debug';
    this.runtime.log[level]({ cause: messageOf(error) }, 'waiting for the ledger or the queues');
  }

  /** Adds a run's read job. If the queues refuse it for good, a command stops its run, and does not wait for ever. */
  private async queueReader(ticket: Ticket): Promise<void> {
    // The run's context is loaded while the job makes its way through the queue.
    if (this.setup.run !== undefined) unawaited(this.contexts.of(ticket));
    await this.runtime.queues.add('read', ticket).catch((error: unknown) => {
      if (this.setup.run === undefined || classifyError(error) === 'transient') throw error;
      return stopForError(this.runtime, ticket, refusal('queues-refuse-run', { detail: messageOf(error) }));
    });
  }

  private async round(): Promise<void> {
    const { runtime, setup, id, contexts } = this;
    const { stages = STAGES, run: ownRun = null, heartbeatFile } = setup;
    const [runs] = await allDone([
      activeRuns(runtime.ledger),
      recordHeartbeat(
        runtime.ledger,
        { id, stages, run: ownRun, lacks: contexts.lackingCode },
        runtime.pool.lastingPid,
      ),
    ]);
    contexts.keepOnly(runs.map((run) => run.id));
    for (const run of runs) {
      if (ownRun === null || ownRun === run.id) await this.queueReader(firstTicketOf(run));
    }
    if (heartbeatFile !== undefined) await writeFile(heartbeatFile, '');
    // The dead letters of other runs are left to the workers that stay.
    if (ownRun !== null) return;
    await syncAllDeadLetters(runtime);
    await reconcileDeadLetters(runtime);
  }
}
