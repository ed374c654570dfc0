import type { Ledger } from '../../ledger/ledger.js';
import type { Logger } from '../../logger.js';
import type { Pool } from '../../postgres/connection/pool.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import type { Settings } from './settings.js';
import { Watcher } from './watcher.js';

/** A database with its ledger, but no queues. That is all that writing a batch needs, and all that a dry run has. */
export class LedgerRuntime {
  readonly log: Logger;
  readonly watcher: Watcher;

  constructor(
    readonly settings: Settings,
    readonly pool: Pool,
    readonly ledger: Ledger,
    /**
     * Its transactions may take the pool's last connection. A dry run needs that, since it already holds one and waits.
     */
    private readonly takesLast = false,
  ) {
    this.log = settings.logger;
    this.watcher = new Watcher(pool, ledger);
  }

  /** Runs `work` in a transaction, on a view of the ledger that is inside that transaction. */
  transaction<T>(work: (ledger: Ledger) => Promise<T>): Promise<T> {
    // A worker that freezes or loses its network in a transaction must not hold its run's lock for good.
    const options = { isWatched: true, takesLast: this.takesLast };
    return inTransaction(this.pool, (connection) => work(this.ledger.on(connection)), options);
  }
}
