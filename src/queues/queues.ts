import type { Processor, Queue, Worker } from 'bullmq';
import { messageOf } from '../errors.js';
import type { Logger } from '../logger.js';
import { getOrAdd } from '../maps.js';
import type { Message } from '../messages/message.js';
import type { Backend } from './backend.js';
import { jobIdOf, seal, type Ticket } from './payloads.js';

export const STAGES = ['read', 'build', 'write'] as const;
export type Stage = (typeof STAGES)[number];
export type QueueName = Stage | 'dead-letter';

/** Read and write jobs mostly wait, for the window and for their turn. Builds use the processor. */
const CONCURRENCY: Readonly<Record<Stage, number>> = { read: 32, build: 2, write: 48 };
const LIVE_STATES = new Set(['waiting', 'active', 'delayed', 'prioritized']);
/** After a warning about the queues, further problems are logged at the level debug for this long. */
const QUIET_MS = 10_000;

/** The BullMQ queues of one ledger: one for each stage, and the dead-letter queue. Each is opened when first needed. */
export class Queues {
  private readonly opened = new Map<QueueName, Promise<Queue<string>>>();
  private lastLogged = 0;

  constructor(
    private readonly backend: Backend,
    private readonly ledgerId: string,
    private readonly settings: { readonly lockSeconds: number; readonly logger: Logger },
  ) {}

  get warnings(): readonly Message[] {
    return this.backend.warnings;
  }

  queue(name: QueueName): Promise<Queue<string>> {
    return getOrAdd(this.opened, name, () => this.open(name));
  }

  /** Adds a job for a ticket, unless the queue already holds that job. */
  async add(stage: Stage, ticket: Ticket, body = ''): Promise<void> {
    const queue = await this.queue(stage);
    // A run's first batch goes to the front, so that a small run does not wait for a large one's window.
    const lifo = ticket.after === 0 && stage === 'build';
    await queue.add(stage, seal(ticket, body), {
      jobId: jobIdOf(ticket),
      removeOnComplete: true,
      removeOnFail: true,
      lifo,
    });
    this.backend.added?.(this.fullName(stage));
  }

  /** Whether the job for a ticket is waiting or being worked on. */
  async holds(stage: Stage, ticket: Ticket): Promise<boolean> {
    return LIVE_STATES.has(await (await this.queue(stage)).getJobState(jobIdOf(ticket)));
  }

  work(stage: Stage, processor: Processor<string>): Worker<string> {
    const lockDuration = this.settings.lockSeconds * 1000;
    return this.backend
      .worker(this.fullName(stage), processor, {
        concurrency: CONCURRENCY[stage],
        lockDuration,
        stalledInterval: Math.ceil(lockDuration / 3),
        // BullMQ would fail a job that has stalled twice. A second delivery does no harm here, and losing the job
        // would.
        maxStalledCount: Number.MAX_SAFE_INTEGER >>> 1,
        runRetryDelay: 500,
        drainDelay: 2,
      })
      .on('error', (error) => this.logProblem(error));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.opened.values()].map(async (queue) => (await queue).close()));
  }

  /** The ledger's id is part of each name, so that several databases can share one Redis. */
  private fullName(name: QueueName): string {
    return `${name}-${this.ledgerId}`;
  }

  /** A BullMQ Queue whose first connection fails stays broken, so it is forgotten and the next call makes another. */
  private async open(name: QueueName): Promise<Queue<string>> {
    const queue = this.backend.queue(this.fullName(name)).on('error', (error) => this.logProblem(error));
    try {
      await queue.waitUntilReady();
      return queue;
    } catch (error) {
      this.opened.delete(name);
      await queue.close().catch(() => {});
      throw error;
    }
  }

  /** Logs a problem of the queues. In an outage every connection complains many times a second, so few are warnings. */
  private logProblem(error: unknown): void {
    const level = Date.now() - this.lastLogged > QUIET_MS ? 'warn' : 'debug';
    if (level === 'warn') this.lastLogged = Date.now();
    this.settings.logger[level]({ cause: messageOf(error) }, 'the queues report a problem');
  }
}
