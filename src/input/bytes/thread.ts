// Runs a reader in a worker thread, and passes its results on one at a time. A library that reads a binary format can
// loop or allocate without end on a damaged file, and a thread can be ended.

import { on } from 'node:events';
import { parentPort, Worker } from 'node:worker_threads';
import { errorData, messageOf, Refusal, RowgraftError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import type { Source } from '../source.js';

/**
 * The thread's answer to a request. `refusal` is a problem that the thread has already worded, and `error` is whatever
 * else it threw.
 */
type Reply<T> =
  { readonly item: T } | { readonly done: true } | { readonly refusal: Message } | { readonly error: string };

const MOST_MEMORY_MB = 2048;
const MOST_SILENCE_MS = 120_000;

/**
 * Starts `module` in a thread, and yields the items that it gives with `serve`. `damaged` makes the error for whatever
 * goes wrong in the thread.
 */
export async function* fromThread<T>(
  module: URL,
  workerData: object,
  { signal }: Source,
  damaged: (problem: string) => Error,
): AsyncGenerator<T> {
  const resourceLimits = { maxOldGenerationSizeMb: MOST_MEMORY_MB };
  // The thread's output is captured and dropped, because the libraries print whatever they find odd.
  const worker = new Worker(module, { workerData, resourceLimits, execArgv: [], stdout: true, stderr: true });
  const silence = new AbortController();
  const replies = on(worker, 'message', { signal: AbortSignal.any([silence.signal, ...(signal ? [signal] : [])]) });
  try {
    for (;;) {
      worker.postMessage('next');
      const timer = setTimeout(() => silence.abort(), MOST_SILENCE_MS);
      const { value } = await replies
        .next()
        .finally(() => clearTimeout(timer))
        .catch((error: unknown) => {
          signal?.throwIfAborted();
          throw damaged(silence.signal.aborted ? 'reading it does not end' : messageOf(error));
        });
      const [reply] = value as [Reply<T>];
      if ('done' in reply) return;
      if ('refusal' in reply) throw new Refusal(reply.refusal);
      if ('error' in reply) throw damaged(reply.error);
      yield reply.item;
    }
  } finally {
    await replies.return?.();
    await worker.terminate();
  }
}

/** Call this within the thread. It answers each request of `fromThread` with the next item. */
export function serve<T>(items: AsyncGenerator<T>): void {
  const port = parentPort;
  if (!port) throw new Error('serve must be called in a worker thread');
  const reply = (message: Reply<T>): void => port.postMessage(message);
  port.on('message', () => {
    items
      .next()
      .then(({ done, value }) => reply(done ? { done } : { item: value }))
      .catch((error: unknown) =>
        reply(error instanceof RowgraftError ? { refusal: errorData(error) } : { error: messageOf(error) }),
      );
  });
}
