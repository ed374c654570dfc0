// Tells a caller who waits for a run that no worker can take it. The wait would otherwise go on without a word.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Run } from '../../ledger/runs/runs.js';
import { warnCaller } from '../../run/connections/caller-warnings.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { workerWarnings } from '../status/warnings.js';

const CHECK_EVERY_MS = 1000;
/** Workers that are starting, or being replaced, get this long before the caller is warned. */
const PATIENCE_MS = 5000;

/** Watches the workers until `signal` is aborted. Each reason is given once, until a worker can take the run again. */
export async function warnOfMissingWorkers(runtime: Runtime, run: Run, signal: AbortSignal): Promise<void> {
  const givenReasons = new Set<string>();
  let lastServedAt = performance.now();
  for (;;) {
    await sleep(CHECK_EVERY_MS, undefined, { signal, ref: false }).catch(() => {});
    if (signal.aborted) return;
    // If the ledger cannot be read, the wait itself reports that.
    const [reason] = await workerWarnings(runtime.ledger, run).catch(() => []);
    if (signal.aborted) return;
    if (!reason) {
      lastServedAt = performance.now();
      givenReasons.clear();
    } else if (performance.now() - lastServedAt >= PATIENCE_MS && !givenReasons.has(reason.id)) {
      givenReasons.add(reason.id);
      warnCaller(runtime.settings.logger, reason, { run: run.id });
    }
  }
}
