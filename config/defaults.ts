// What Rowgraft does when no flag, environment variable or settings file says otherwise.

export const DEFAULT_SETTINGS = {
  /** The schema in the application's database that holds Rowgraft's own tables. */
  ledgerSchema: 'rowgraft_ledger',
  /** The most connections that one process holds, those of the queues included. */
  connections: 10,
  /** The rows in a batch. */
  batchSize: 2000,
  /** A batch of wide rows ends early, once it has this many bytes. */
  batchBytes: 2_000_000,
  /** How many batches the reader may be ahead of the writer. */
  window: 8,
  /** How long a worker may be silent before its jobs go to another worker. */
  lockSeconds: 15,
  /** How long the shims may take over one row. */
  rowSeconds: 60,
  /** How long a worker that is told to stop waits for its current batch. */
  shutdownSeconds: 25,
};

/** The limit on connections for the commands that end by themselves: all but `worker` and `dashboard`. */
export const DEFAULT_COMMAND_CONNECTIONS = 5;

export const DEFAULT_DASHBOARD_PORT = 3700;
export const DEFAULT_MAX_UPLOAD_BYTES = 1_000_000_000;

/** How long an upload, or the input of a dry run, waits to be confirmed. */
export const UNCONFIRMED_HOURS = 24;
