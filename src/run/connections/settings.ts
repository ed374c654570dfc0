// The options of `connect`, and their defaults.

import { DEFAULT_SETTINGS } from '../../../config/defaults.js';
import { RowgraftError } from '../../errors.js';
import { type Logger, SILENT_LOGGER } from '../../logger.js';
import { LEAST_CONNECTIONS } from '../../postgres/connection/pool.js';
import { quoted } from '../../text.js';

export interface ConnectOptions {
  /** The URL of the application's database. Without it, the embedded database in `dataDir` is used. */
  readonly database?: string;
  /** A Redis URL for the queues. Without it, they live in PostgreSQL. */
  readonly redis?: string;
  readonly dataDir?: string;
  /** The schema of the application's tables. Without it, tables are looked for on the connection's search path. */
  readonly schema?: string;
  /** The schema of Rowgraft's own tables. */
  readonly ledgerSchema?: string;
  /** The most connections to the database, those of the queues included. At least 3. */
  readonly connections?: number;
  /** Rows in a batch, at most. */
  readonly batchSize?: number;
  /** A batch also ends once its rows hold this much. */
  readonly batchBytes?: number;
  /** How many batches the reader may be ahead of the writer. */
  readonly window?: number;
  /** How long a dead worker keeps its jobs. */
  readonly lockSeconds?: number;
  /** How long shims may take over one row before it fails. */
  readonly rowSeconds?: number;
  /** How long a stopping worker waits for the batches that it has begun. */
  readonly shutdownSeconds?: number;
  /** Without a logger, nothing is logged. */
  readonly logger?: Logger;
}

/** The options with their defaults filled in. `hasBatchLimit` says that the user has set a batch's size themselves. */
export type Settings = ConnectOptions &
  typeof DEFAULT_SETTINGS & { readonly logger: Logger; readonly hasBatchLimit: boolean };

export function settingsOf(options: ConnectOptions): Settings {
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  const settings: Settings = {
    ...DEFAULT_SETTINGS,
    logger: SILENT_LOGGER,
    ...given,
    hasBatchLimit: 'batchSize' in given || 'batchBytes' in given,
  };
  for (const [name, usual] of Object.entries(DEFAULT_SETTINGS)) {
    if (typeof usual === 'number') checkCount(name, given[name], name === 'connections' ? LEAST_CONNECTIONS : 1);
  }
  // BullMQ takes only a plain name for the queues' schema, which is this one with a suffix.
  if (!/^[a-z_][a-z\d_]{0,49}$/.test(settings.ledgerSchema)) {
    throw new RowgraftError(
      `the ledger's schema ${quoted(settings.ledgerSchema)} must be at most 50 lower-case letters, digits and underscores`,
    );
  }
  return settings;
}

/** Refuses an option that is given, but is not a whole number of at least `least`. */
export function checkCount(name: string, value: unknown, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) >= least)) return;
  throw new RowgraftError(`${name} must be a whole number of at least ${least}, not ${JSON.stringify(value)}`);
}
