import type { Processor, Queue, Worker, WorkerOptions } from 'bullmq';
import type { Message } from '../messages/message.js';

export type Tuning = Omit<WorkerOptions, 'connection'>;

/** Where BullMQ keeps the queues. Nothing else in Rowgraft knows which it is. */
export interface Backend {
  readonly warnings: readonly Message[];
  queue(name: string): Queue<string>;
  worker(name: string, processor: Processor<string>, tuning: Tuning): Worker<string>;
  /** Told when this process has added a job to a queue. */
  added?(name: string): void;
  close?(): void;
}
