import { deferred } from '../../deferred.js';
import type { Ledger } from '../../ledger/ledger.js';
import { findRun, type Run } from '../../ledger/runs/runs.js';
import { getOrAdd } from '../../maps.js';
import type { Pool } from '../../postgres/connection/pool.js';

/** A notification ends a wait at once, but can be lost. So the run is also read again this often. */
const POLL_MS = 500;
const POLL_WITHOUT_NOTIFICATIONS_MS = 100;

/**
 * Follows the state of runs in the ledger. Everything in a process shares one, so that many waiting jobs cost one
 * query.
 */
export class Watcher {
  /** The runs that have been read lately, by id. */
  private readonly known = new Map<string, { readonly readAt: number; readonly run: Promise<Run | undefined> }>();
  private readonly waiters = new Set<{ readonly id: string; wake(): void }>();

  constructor(
    private readonly pool: Pool,
    private readonly ledger: Ledger,
  ) {}

  private get pollMs(): number {
    return this.pool.lastingPid === undefined ? POLL_WITHOUT_NOTIFICATIONS_MS : POLL_MS;
  }

  /** The run as it was at most half a second ago. */
  current(id: string): Promise<Run | undefined> {
    const now = Date.now();
    for (const [other, { readAt }] of this.known) {
      if (now - readAt >= this.pollMs) this.known.delete(other);
    }
    return getOrAdd(this.known, id, () => ({ readAt: now, run: findRun(this.ledger, id) })).run;
  }

  /**
   * Takes in a change that this process has just committed, so that its waiting jobs need not wait for the
   * notification.
   */
  noteChange(run: Run): void {
    this.known.set(run.id, { readAt: Date.now(), run: Promise.resolve(run) });
    this.wake(run.id);
  }

  /** Makes the next look at the run read it afresh, and wakes whatever waits for it. */
  forget(id: string): void {
    this.known.delete(id);
    this.wake(id);
  }

  /**
   * Waits until the run passes the test, the run is gone, the time is up or the signal is aborted. Returns the run as
   * it then is.
   */
  async until(
    id: string,
    test: (run: Run) => boolean,
    limitMs: number,
    signal?: AbortSignal,
  ): Promise<Run | undefined> {
    const unsubscribe = this.pool.notifications.subscribe(this.ledger.channel, (changedRun = id) => {
      // With no payload, notifications may have been missed, so any run may have changed.
      if (changedRun === id) this.forget(id);
    });
    try {
      return await this.poll(id, test, limitMs, signal);
    } finally {
      unsubscribe();
    }
  }

  private async poll(
    id: string,
    test: (run: Run) => boolean,
    limitMs: number,
    signal?: AbortSignal,
  ): Promise<Run | undefined> {
    const deadline = Date.now() + limitMs;
    for (;;) {
      // The waiter is registered before the run is read, so that a change in between is not missed.
      const { promise: woken, resolve } = deferred<void>();
      const wake = (): void => resolve();
      const waiter = { id, wake };
      const timer = setTimeout(wake, Math.min(this.pollMs, deadline - Date.now()));
      this.waiters.add(waiter);
      signal?.addEventListener('abort', wake);
      try {
        const run = await this.current(id);
        if (!run || test(run) || signal?.aborted || Date.now() >= deadline) return run;
        await woken;
      } finally {
        clearTimeout(timer);
        this.waiters.delete(waiter);
        signal?.removeEventListener('abort', wake);
      }
    }
  }

  private wake(id: string): void {
    for (const waiter of this.waiters) if (waiter.id === id) waiter.wake();
  }
}
