export { type FailureCode, RowgraftError } from './errors.js';
export type { FailureCause, FailureFilter } from './ledger/failed-rows.js';
export type { RecordCount, RunState } from './ledger/runs.js';
export { connect, type Rowgraft, type RunOptions } from './pipeline/client.js';
export type { FailedRow } from './pipeline/failed-rows.js';
export type { ConnectOptions, Logger } from './pipeline/settings.js';
export type { RowCounts, RunStatus, RunSummary } from './pipeline/summary.js';
