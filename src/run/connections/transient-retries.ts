// Tries work again after a failure that will pass by itself.

import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import { classifyError, isStatementTimeout } from '../../postgres/errors.js';
import { Requeue } from '../../queues/requeue.js';
import type { Runtime } from './runtime.js';

const LONGEST_PAUSE_MS = 3000;
/** A statement that runs out of time again and again will not get faster, so after this many it counts as fatal. */
const MOST_TIMEOUTS = 5;
/** One or two failures in a row are common, so only this one is logged as a warning. */
const FAILURE_THAT_WARNS = 3;

/**
 * Runs `work`, and runs it again after every failure that will pass, such as a lost connection or a deadlock, for as
 * long as it takes. `work` is given the latest failures. Throws `Requeue` if the signal is aborted during a pause.
 */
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
      const keepsTimingOut = failures.filter(isStatementTimeout).length >= MOST_TIMEOUTS;
      if (classifyError(error) !== 'transient' || keepsTimingOut) throw error;

      const level = failures.length === FAILURE_THAT_WARNS ? 'warn' : 'debug';
      runtime.log[level]({ cause: messageOf(error) }, 'a transient failure: trying again');
      // The random part keeps two workers that have deadlocked from meeting again.
      const pauseMs = Math.min(50 * 2 ** failures.length, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      await sleep(pauseMs, undefined, { signal }).catch(() => Promise.reject(new Requeue(0)));
    }
  }
}
