/** Thrown to return a job to its queue, for later or for another worker. */
export class Requeue extends Error {
  constructor(readonly delayMs: number) {
    super('the job was requeued');
  }
}
