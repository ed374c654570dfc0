import { setTimeout as sleep } from 'node:timers/promises';
import { RowgraftError } from '../../errors.js';
import { findLedger, type Ledger, migrateLedger } from '../../ledger/ledger.js';
import { LEAST_CONNECTIONS, Pool } from '../../postgres/connection/pool.js';
import { allDone } from '../../postgres/sql.js';
import type { Backend } from '../../queues/backend.js';
import { Queues } from '../../queues/queues.js';
import { redisBackend } from '../../queues/redis-backend.js';
import { LedgerRuntime } from './ledger-runtime.js';
import type { Settings } from './settings.js';

const CLOSE_MS = 2000;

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

    readonly pool: Pool,
    private readonly release?: () => Promise<void>,
  ) {}

  static async open(settings: Settings): Promise<Connections> {
    const options = {
      size: settings.connections,
      schema: settings.schema,
      onWait: (message: string) => settings.logger.warn({}, message),
    };
    if (settings.database !== undefined) return new Connections(settings, await Pool.open(settings.database, options));
    const { defaultDataDir, leaseEmbedded } = await import('../../postgres/embedded/index.js');
    const lease = await leaseEmbedded(settings.dataDir ?? defaultDataDir());
    try {
      // The PG variables are meant for other servers.
      return new Connections(settings, await Pool.open(lease.url, { ...options, env: {} }), () => lease.release());
    } catch (error) {
      await lease.release();
      throw error;
    }
  }

  private ledger?: Ledger;

  async findLedger(): Promise<Ledger | undefined> {
    return (this.ledger ??= await findLedger(this.pool, this.settings.ledgerSchema));
  }

  private readonly backend = once(async (): Promise<Backend> => {
    const { redis, logger, ledgerSchema } = this.settings;
    if (redis !== undefined) return redisBackend(redis, logger);
    return (await import('../../queues/postgres-backend.js')).postgresBackend(this.pool, `${ledgerSchema}_queue`);
  });

  /** Everything that working on runs needs. It creates the ledger if there is none. */
  readonly runtime = once(async (): Promise<Runtime> => {
    if (this.pool.limit < LEAST_CONNECTIONS)
      throw new RowgraftError(
        `the role or the database has a connection limit of ${this.pool.limit}, and Rowgraft needs ${LEAST_CONNECTIONS}`,
      );
    const [backend, found] = await allDone([this.backend(), this.findLedger()]);
    const ledger = found ?? (await migrateLedger(this.pool, this.settings.ledgerSchema));
    return new Runtime(this.settings, this.pool, ledger, backend);
  });

  async close(): Promise<void> {
    try {
      const closing = Promise.resolve(this.runtime.made).then(
        (runtime) => runtime?.close(),
        () => {},
      );
      // A batch that has outlived its deadline, or a server that does not answer, is not waited for.
      await Promise.race([closing.then(() => this.pool.end()), sleep(CLOSE_MS, undefined, { ref: false })]);
      void this.pool.end();
      void this.backend.made?.then(
        (backend) => backend.close?.(),
        () => {},
      );
    } finally {
      await this.release?.();
    }
  }
}

/** A database with its ledger and queues. */
export class Runtime extends LedgerRuntime {
  readonly queues: Queues;

  constructor(settings: Settings, pool: Pool, ledger: Ledger, backend: Backend) {
    super(settings, pool, ledger);
    this.queues = new Queues(backend, ledger.id, settings);
  }

  close(): Promise<void> {
    return this.queues.close();
  }
}
