import { on } from 'node:events';
import { parentPort, Worker } from 'node:worker_threads';
import { errorData, messageOf, Refusal, RowgraftError } from '../../errors.js';
import type { Message } from '../../messages/message.js';
import type { Source } from '../source.js';

/** `refusal` is a problem that the thread has already worded, and `error` is whatever else it threw. */
type Reply<T> =
  { readonly item: T } | { readonly done: true } | { readonly refusal: Message } | { readonly error: string };

const MOST_MEMORY_MB = 2048;
const MOST_SILENCE_MS = 120_000;

/**
 * The items that a module gives with `serve`. A library that reads a binary format can loop or allocate without end on
 * a damaged file, so it runs in a thread that can be ended. `damaged` words whatever goes wrong there.
 */
export async function* fromThread<T>(
  module: URL,
  workerData: object,
  { signal }: Source,
  damaged: (problem: string) => Error,
): AsyncGenerator<T> {
  const resourceLimits = { maxOldGenerationSizeMb: MOST_MEMORY_MB };
  // The libraries print what they find odd.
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

/** Within the thread: gives one item each time that it is asked. */
export function serve<T>(items: AsyncGenerator<T>): void {
  const reply = (message: Reply<T>): void => parentPort!.postMessage(message);
  parentPort!.on('message', () => {
    items
      .next()
      .then(({ done, value }) => reply(done ? { done } : { item: value }))
      .catch((error: unknown) =>
        reply(error instanceof RowgraftError ? { refusal: errorData(error) } : { error: messageOf(error) }),
      );
  });
}
