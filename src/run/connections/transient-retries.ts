import { setTimeout as sleep } from 'node:timers/promises';
import { errorData, messageOf, RowgraftError } from '../../errors.js';
import { isCurrent } from '../../jobs/context/job.js';
import { lockRun, stoppedFor, updateRun } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { classifyError, isDatabaseError, isStatementTimeout } from '../../postgres/errors.js';
import type { Ticket } from '../../queues/payloads.js';
import { Requeue } from '../../queues/requeue.js';
import type { Runtime } from './runtime.js';

const LONGEST_PAUSE_MS = 3000;
/** A statement that runs out of time again and again will not get faster. */
const MOST_TIMEOUTS = 5;

/** Tries again after every failure that will pass, for as long as it takes. */
export async function withRetries<T>(
  runtime: Runtime,
  signal: AbortSignal | undefined,
  work: (failures: readonly unknown[]) => Promise<T>,
): Promise<T> {
  let failures: unknown[] = [];
  for (;;) {
    try {
      return await work(failures);
    } catch (error) {
      failures = [...failures.slice(-MOST_TIMEOUTS * 2), error];
      if (classifyError(error) !== 'transient' || failures.filter(isStatementTimeout).length >= MOST_TIMEOUTS)
        throw error;
      runtime.log[failures.length === 3 ? 'warn' : 'debug'](
        { cause: messageOf(error) },
        'a transient failure: trying again',
      );
      const pause = Math.min(50 * 2 ** failures.length, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      await sleep(pause, undefined, { signal }).catch(() => Promise.reject(new Requeue(0)));
    }
  }
}

/** Stops a run so that it can be resumed. Does nothing if it has moved on since the ticket. */
export async function stopRun(runtime: Runtime, ticket: Ticket, reason: Message): Promise<void> {
  await runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    if (isCurrent(run, ticket)) await updateRun(ledger, run.id, stoppedFor(reason));
  });
  runtime.watcher.forget(ticket.run);
}

/** Stops a run for a failure that every row would meet. */
export async function stopFor(runtime: Runtime, ticket: Ticket, error: unknown): Promise<void> {
  // The reason may quote a cell, so it goes to the ledger and not to the log.
  runtime.log.info({ run: ticket.run, code: isDatabaseError(error) ? error.code : undefined }, 'the run is stopped');
  runtime.log.debug({ run: ticket.run, stack: (error as Error).stack }, 'what stopped the run');
  await stopRun(runtime, ticket, reasonFor(error));
}

function reasonFor(error: unknown): Message {
  if (error instanceof RowgraftError) return errorData(error);
  if (isDatabaseError(error)) return message('database-error', { detail: error.message, sqlState: error.code });
  return message('unexpected-error', { detail: messageOf(error) });
}
