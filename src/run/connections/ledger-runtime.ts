import type { Ledger } from '../../ledger/ledger.js';
import { Pool } from '../../postgres/connection/pool.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import type { Logger, Settings } from './settings.js';
import { Watcher } from './watcher.js';

/** A database with its ledger: all that writing a batch needs. */
export class LedgerRuntime {
  readonly log: Logger;
  readonly watcher: Watcher;

  constructor(
    readonly settings: Settings,

    readonly pool: Pool,
    readonly ledger: Ledger,
    /** For a dry run, whose own transaction is waiting. */
    private readonly takesLast = false,
  ) {
    this.log = settings.logger;
    this.watcher = new Watcher(pool, ledger);
  }

  transaction<T>(work: (ledger: Ledger) => Promise<T>): Promise<T> {
    // A worker that freezes or loses its network in a transaction must not hold its run's lock for good.
    const options = { idleLimitMs: this.settings.lockSeconds * 4000, takesLast: this.takesLast };
    return inTransaction(this.pool, (connection) => work(this.ledger.on(connection)), options);
  }
}
