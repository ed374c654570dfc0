import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job as QueueJob, Worker as QueueWorker } from 'bullmq';
import { messageOf } from '../errors.js';
import { activeRuns } from '../ledger/runs.js';
import { deleteWorker, liveWorkers, recordHeartbeat } from '../ledger/workers.js';
import { buildBatch } from './build-job.js';
import { reconcileDeadLetters, syncAllDeadLetters } from './dead-letters.js';
import { isCurrent, type Job, PutBack } from './job.js';
import { PAYLOAD_VERSION, type Ticket, unseal } from './payloads.js';
import { STAGES, type Stage } from './queues.js';
import { readRun } from './read-job.js';
import { RunContexts } from './run-context.js';
import { persistently, stopFor } from './setbacks.js';
import type { Site } from './site.js';
import { writeBatch } from './write-job.js';

const PROCESSORS: Readonly<Record<Stage, (job: Job) => Promise<void>>> = {
  read: readRun,
  build: buildBatch,
  write: writeBatch,
};

const ROUND_MS = 2000;

export interface WorkerSetup {
  readonly stages?: readonly Stage[];
  /** The run of a command that ends with it. */
  readonly run?: string;
}

/** Takes jobs from the queues, and makes rounds of the ledger for runs whose jobs are gone. */
export class Worker {
  private readonly id = randomUUID();
  private readonly stages: readonly Stage[];
  private readonly contexts: RunContexts;
  private readonly stopping = new AbortController();
  private readonly consumers: QueueWorker<string>[];
  private readonly rounds: Promise<void>;

  constructor(
    private readonly site: Site,
    private readonly setup: WorkerSetup,
  ) {
    setMaxListeners(0, this.stopping.signal);
    this.stages = setup.stages ?? STAGES;
    this.contexts = new RunContexts(site);
    this.consumers = this.stages.map((stage) => site.queues.work(stage, (job, token) => this.take(stage, job, token)));
    this.rounds = this.makeRounds();
  }

  /** Finishes the batches in hand and hands back the other jobs. Returns false if the deadline cut that short. */
  async close(): Promise<boolean> {
    this.stopping.abort();
    const closing = Promise.all([this.rounds, ...this.consumers.map((consumer) => consumer.close())])
      .then(() => deleteWorker(this.site.ledger, this.id))
      .catch(() => {});
    const deadline = new AbortController();
    const late = sleep(this.site.settings.shutdownSeconds * 1000, false, { signal: deadline.signal });
    return Promise.race([closing.then(() => true), late]).finally(() => deadline.abort());
  }

  private async take(stage: Stage, queued: QueueJob<string>, token?: string): Promise<void> {
    try {
      const { ticket, body } = unseal(queued.data);
      if (ticket.version > PAYLOAD_VERSION) throw new PutBack(ROUND_MS);
      await this.process(stage, ticket, body);
    } catch (error) {
      if (!(error instanceof PutBack)) throw error;
      await queued.moveToDelayed(Date.now() + error.delayMs, token);
      throw new (await import('bullmq')).DelayedError();
    }
  }

  private async process(stage: Stage, ticket: Ticket, body: string): Promise<void> {
    const { site, contexts } = this;
    const { signal } = this.stopping;
    try {
      await persistently(site, signal, async (setbacks) => {
        if (await this.wants(stage, ticket))
          await PROCESSORS[stage]({ site, contexts, ticket, body, signal, setbacks });
      });
    } catch (error) {
      if (error instanceof PutBack) throw error;
      await persistently(site, signal, () => stopFor(site, ticket, error));
    }
  }

  /** Dropping a job is always safe, since any that is still needed is derived again. */
  private async wants(stage: Stage, ticket: Ticket): Promise<boolean> {
    const { watcher, ledger } = this.site;
    if (!isCurrent(await watcher.current(ticket.run), ticket)) watcher.forget(ticket.run);
    if (!isCurrent(await watcher.current(ticket.run), ticket)) return false;
    if (this.setup.run === undefined || this.setup.run === ticket.run) return true;
    // A command helps with a run that is going on anyway, but does not revive one that its user may have killed.
    if (!(await liveWorkers(ledger)).some(({ run }) => run === null || run === ticket.run)) return false;
    if (stage === 'read') throw new PutBack(100);
    return true;
  }

  private async makeRounds(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      await this.round().catch((error: unknown) => this.site.log.debug({ cause: messageOf(error) }, 'a round failed'));
      await sleep(ROUND_MS, undefined, { signal }).catch(() => {});
    }
  }

  private async round(): Promise<void> {
    const { site, setup } = this;
    await recordHeartbeat(await site.watcher.lasting(), { id: this.id, stages: this.stages, run: setup.run ?? null });
    const runs = await activeRuns(site.ledger);
    this.contexts.keepOnly(runs.map(({ id }) => id));
    for (const { id, epoch } of runs) {
      if ((setup.run ?? id) === id) await site.queues.add('read', { run: id, epoch, after: 0 });
    }
    if (setup.run !== undefined) return;
    await syncAllDeadLetters(site);
    await reconcileDeadLetters(site);
  }
}
