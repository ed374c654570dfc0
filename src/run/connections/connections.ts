import { setTimeout as sleep } from 'node:timers/promises';
import { RowgraftError } from '../../errors.js';
import { findLedger, type Ledger, migrateLedger } from '../../ledger/ledger.js';
import { LEAST_CONNECTIONS, Pool } from '../../postgres/connection/pool.js';
import { allDone } from '../../postgres/sql.js';
import type { Backend } from '../../queues/backend.js';
import { redisBackend } from '../../queues/redis-backend.js';
import { Runtime } from './runtime.js';
import type { Settings } from './settings.js';

const CLOSE_MS = 2000;

/** Something that is opened when first asked for. A failure is not remembered, so the next call tries again. */
class OpenedOnce<T> {
  /** Undefined until someone has asked for the thing. */
  opening?: Promise<T>;

  constructor(private readonly open: () => Promise<T>) {}

  get(): Promise<T> {
    this.opening ??= this.open().catch((error: unknown) => {
      this.opening = undefined;
      throw error;
    });
    return this.opening;
  }

  /** Resolves to the thing if it has been opened or is being opened, and otherwise to undefined. */
  async ifOpened(): Promise<T | undefined> {
    return this.opening?.catch(() => undefined);
  }
}

/**
 * One process's connections to the database and the queues. The ledger and the queues are opened only when they are
 * needed, so that a refused run or a look at the status writes nothing.
 */
export class Connections {
  private ledger?: Ledger;
  private readonly backend = new OpenedOnce(() => this.openBackend());
  private readonly fullRuntime = new OpenedOnce(() => this.openRuntime());

  private constructor(
    readonly settings: Settings,
    readonly pool: Pool,
    /** Gives up this process's lease on the embedded database, if that is the one in use. */
    private readonly releaseEmbedded?: () => Promise<void>,
  ) {}

  static async open(settings: Settings): Promise<Connections> {
    const options = {
      size: settings.connections,
      schema: settings.schema,
      onWait: (text: string) => settings.logger.warn({}, text),
    };
    if (settings.database !== undefined) return new Connections(settings, await Pool.open(settings.database, options));

    const { defaultDataDir, leaseEmbedded } = await import('../../postgres/embedded/index.js');
    const lease = await leaseEmbedded(settings.dataDir ?? defaultDataDir());
    try {
      // The PG environment variables are meant for other servers.
      const pool = await Pool.open(lease.url, { ...options, env: {} });
      return new Connections(settings, pool, () => lease.release());
    } catch (error) {
      await lease.release();
      throw error;
    }
  }

  /** The ledger, if the database has one. */
  async findLedger(): Promise<Ledger | undefined> {
    this.ledger ??= await findLedger(this.pool, this.settings.ledgerSchema);
    return this.ledger;
  }

  /** Opens the ledger and the queues, and creates them if the database has none. */
  runtime(): Promise<Runtime> {
    return this.fullRuntime.get();
  }

  async close(): Promise<void> {
    try {
      const closing = this.fullRuntime
        .ifOpened()
        .then((runtime) => runtime?.close())
        .then(() => this.pool.end());
      // A batch that has outlived its deadline, or a server that does not answer, is not waited for.
      await Promise.race([closing, sleep(CLOSE_MS, undefined, { ref: false })]);
      void this.pool.end();
      void this.backend.ifOpened().then((backend) => backend?.close?.());
    } finally {
      await this.releaseEmbedded?.();
    }
  }

  private async openBackend(): Promise<Backend> {
    const { redis, logger, ledgerSchema } = this.settings;
    if (redis !== undefined) return redisBackend(redis, logger);
    const { postgresBackend } = await import('../../queues/postgres-backend.js');
    return postgresBackend(this.pool, `${ledgerSchema}_queue`);
  }

  private async openRuntime(): Promise<Runtime> {
    if (this.pool.limit < LEAST_CONNECTIONS) {
      throw new RowgraftError(
        `the role or the database has a connection limit of ${this.pool.limit}, and Rowgraft needs ${LEAST_CONNECTIONS}`,
      );
    }
    const [backend, found] = await allDone([this.backend.get(), this.findLedger()]);
    const ledger = found ?? (await migrateLedger(this.pool, this.settings.ledgerSchema));
    return new Runtime(this.settings, this.pool, ledger, backend);
  }
}
