/** What Rowgraft does when no flag, environment variable or settings file says otherwise. */
export const DEFAULT_SETTINGS = {
  ledgerSchema: 'rowgraft_ledger',
  batchSize: 2000,
  batchBytes: 2_000_000,
  window: 8,
  lockSeconds: 15,
  rowSeconds: 60,
  shutdownSeconds: 25,
};

export const DEFAULT_DASHBOARD_PORT = 3700;
export const DEFAULT_MAX_UPLOAD_BYTES = 1_000_000_000;
