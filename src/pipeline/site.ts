import type { Pool } from 'pg';
import { findLedger, type Ledger, migrateLedger } from '../ledger/ledger.js';
import { inTransaction, openPool } from '../postgres/pool.js';
import { type Backend, openBackend } from './backends.js';
import { Queues } from './queues.js';
import type { Logger, Settings } from './settings.js';
import { Watcher } from './watcher.js';

/** Remembers a result, but not a failure. */
function once<T>(make: () => Promise<T>): (() => Promise<T>) & { made?: Promise<T> } {
  const get: ReturnType<typeof once<T>> = () =>
    (get.made ??= make().catch((error: unknown) => {
      get.made = undefined;
      throw error;
    }));
  return get;
}

/** One process's connections. Each is opened when first needed, so a refused run or a look at the status writes nothing. */
export class Connections {
  private constructor(
    readonly settings: Settings,
    readonly url: string,
    readonly pool: Pool,
    private readonly release?: () => Promise<void>,
  ) {}

  static async open(settings: Settings): Promise<Connections> {
    if (settings.database !== undefined) {
      return new Connections(settings, settings.database, await openPool(settings.database));
    }
    const { defaultDataDir, leaseEmbedded } = await import('../postgres/embedded/index.js');
    const lease = await leaseEmbedded(settings.dataDir ?? defaultDataDir());
    try {
      return new Connections(settings, lease.url, await openPool(lease.url), () => lease.release());
    } catch (error) {
      await lease.release();
      throw error;
    }
  }

  private ledger?: Ledger;

  async findLedger(): Promise<Ledger | undefined> {
    return (this.ledger ??= await findLedger(this.pool, this.settings.ledgerSchema));
  }

  private readonly backend = once((): Promise<Backend> => openBackend(this.settings, this.url, this.pool));

  /** Everything that working on runs needs. It creates the ledger if there is none. */
  readonly site = once(async (): Promise<Site> => {
    const backend = await this.backend();
    const ledger = (await this.findLedger()) ?? (await migrateLedger(this.pool, this.settings.ledgerSchema));
    return new Site(this.settings, this.pool, ledger, backend);
  });

  async close(): Promise<void> {
    try {
      await (await this.site.made?.catch(() => undefined))?.close();
      (await this.backend.made?.catch(() => undefined))?.close();
      await this.pool.end();
    } finally {
      await this.release?.();
    }
  }
}

/** A database with its ledger and queues. */
export class Site {
  readonly log: Logger;
  readonly queues: Queues;
  readonly watcher: Watcher;

  constructor(
    readonly settings: Settings,
    readonly pool: Pool,
    readonly ledger: Ledger,
    backend: Backend,
  ) {
    this.log = settings.logger;
    this.queues = new Queues(backend, ledger.id, settings);
    this.watcher = new Watcher(pool, ledger);
  }

  transaction<T>(work: (ledger: Ledger) => Promise<T>): Promise<T> {
    return inTransaction(this.pool, (connection) => work(this.ledger.on(connection)));
  }

  async close(): Promise<void> {
    await Promise.all([this.queues.close(), this.watcher.close()]);
  }
}
