// What is exported here is promised to every later release.

export { type FailureCode, type Problem, RowError, RowgraftError } from './errors.js';
export type { Notice } from './messages/message.js';

// Runs
export type { FailureCause, FailureFilter } from './ledger/failures/failed-rows.js';
export type { RecordCount, RunState } from './ledger/runs/runs.js';
export type { Input } from './input/source.js';
export { connect, type Rowgraft } from './client.js';
export type { ConfirmOptions, DismissOptions, ResumeOptions, RetryOptions, RunOptions } from './client-options.js';
export type { EnqueueOptions } from './operations/enqueue/enqueue.js';
export type { Fix } from './operations/retry/fixes.js';
export type { Stage } from './queues/queues.js';
export type { RunningWorker, WorkOptions } from './jobs/worker.js';
export type { FailedRow } from './operations/failed-rows/failed-rows.js';
export type { Logger } from './logger.js';
export type { ConnectOptions } from './run/connections/settings.js';
export type { ExternalId } from './operations/status/ids.js';
export type { RowCounts, RunStatus, RunSummary } from './operations/status/summary.js';
export type { Trace } from './operations/undo/trace.js';
export type { UndoOptions } from './operations/undo/undo.js';
export type { UndoSummary } from './operations/undo/summary.js';

// Migrations
export type { RunArguments } from './migrate/definition/migration.js';
export type { ExportDefinition, MigrationDefinition } from './migrate/definition/parse.js';
export { defineShims, type Shim, type ShimContext, type Shims } from './migrate/row/shims.js';
export { type MigratedRow, migrate } from './operations/migrate-in-memory.js';

// The model and its records
export type { Collection } from './model/records/collection.js';
export type { AnyRecord, Declarations } from './model/declared/declaration.js';
export { alternateKey, keyOf, primaryKey, secondaryKey } from './model/records/keys.js';
export { addDefaults, missingProperties, ValidationError, validate } from './model/records/lifecycle.js';
export { hasAncestor, isDependent, ownerOf, ownerPropertyOf, setOwner } from './model/records/ownership.js';
export {
  defineModel,
  describeRecord,
  type Model,
  type RecordOf,
  type TypeInfo,
  typeNameOf,
} from './model/public-model.js';
export type { Refinements } from './model/spec.js';
export { isRecord } from './model/records/state.js';

// Graphs of records
export {
  contentMatches,
  matchAll,
  matches,
  matchIn,
  matchInOwnerScope,
  minimalMatch,
  valuesEqual,
} from './graph/match.js';
export { clear, copy, diff, merge } from './graph/merge.js';
export {
  dependentsOf,
  dependentVisitor,
  dump,
  isReachable,
  ownerVisitor,
  pathValue,
  pathVisitor,
  referencesOf,
  referenceVisitor,
} from './graph/navigation.js';
export { copyVisitor, matchVisitor, mergeVisitor } from './graph/pair-visitors.js';
export { deserialise, serialise } from './graph/serialise.js';
export { Visitor, type VisitorOptions } from './graph/visitor.js';

// Saving records
export { type Store, type Transaction, tablesSql } from './store/store.js';
