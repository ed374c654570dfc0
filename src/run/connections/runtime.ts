import type { Ledger } from '../../ledger/ledger.js';
import type { Pool } from '../../postgres/connection/pool.js';
import type { Backend } from '../../queues/backend.js';
import { Queues } from '../../queues/queues.js';
import { FreezeWatch } from './freeze-watch.js';
import { LedgerRuntime } from './ledger-runtime.js';
import type { Settings } from './settings.js';

/** A database with its ledger and its queues: everything that working on runs needs. */
export class Runtime extends LedgerRuntime {
  readonly queues: Queues;
  readonly freezeWatch: FreezeWatch;

  constructor(settings: Settings, pool: Pool, ledger: Ledger, backend: Backend) {
    super(settings, pool, ledger);
    this.freezeWatch = new FreezeWatch(pool, ledger, settings);
    this.queues = new Queues(backend, ledger.id, settings);
  }

  close(): Promise<void> {
    return this.queues.close().finally(() => this.freezeWatch.stop());
  }
}
