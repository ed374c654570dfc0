import type { Ledger } from '../../ledger/ledger.js';
import { findRun, type Run } from '../../ledger/runs/runs.js';
import { getOrAdd } from '../../maps.js';
import { Pool } from '../../postgres/connection/pool.js';

/** Notifications make waiting quick. Looking again this often makes it certain. */
const POLL_MS = 500;
const POLL_WITHOUT_NOTIFICATIONS_MS = 100;

/** Follows runs in the ledger for everyone in this process. */
export class Watcher {
  private readonly known = new Map<string, { readonly at: number; readonly run: Promise<Run | undefined> }>();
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
    for (const [other, { at }] of this.known) if (now - at >= this.pollMs) this.known.delete(other);
    return getOrAdd(this.known, id, () => ({ at: now, run: findRun(this.ledger, id) })).run;
  }

  /** Takes in a change that this process has just committed, sooner than its notification would. */
  saw(run: Run): void {
    this.known.set(run.id, { at: Date.now(), run: Promise.resolve(run) });
    this.wake(run.id);
  }

  forget(id: string): void {
    this.known.delete(id);
    this.wake(id);
  }

  /** Gives the run once it passes the test, is gone, the time is up or the signal is aborted. */
  async until(
    id: string,
    test: (run: Run) => boolean,
    limitMs: number,
    signal?: AbortSignal,
  ): Promise<Run | undefined> {
    const unsubscribe = this.pool.notifications.subscribe(
      this.ledger.channel,
      (changed = id) => changed === id && this.forget(id),
    );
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
      let wake!: () => void;
      const woken = new Promise<void>((resolve) => (wake = resolve));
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
