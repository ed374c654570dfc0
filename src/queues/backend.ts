import type { Processor, Queue, Worker, WorkerOptions } from 'bullmq';
import type { Message } from '../messages/message.js';

/** The options of a BullMQ worker that are the same on both back ends. */
export type Tuning = Omit<WorkerOptions, 'connection'>;

/** Where BullMQ keeps the queues: in PostgreSQL or on Redis. No code outside this folder knows which. */
export interface Backend {
  /** What is wrong with the server's configuration. */
  readonly warnings: readonly Message[];
  queue(name: string): Queue<string>;
  worker(name: string, processor: Processor<string>, tuning: Tuning): Worker<string>;
  /** Called when this process has added a job, so that its own workers can wake without asking the server. */
  added?(name: string): void;
  close?(): void;
}
