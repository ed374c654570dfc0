// The options of `connect` and of the client's methods: their types, and the names that each call accepts.

import type { WorkOptions } from './jobs/worker.js';
import type { FailureFilter, ListingFilter } from './ledger/failures/failed-rows.js';
import type { PruneOptions } from './ledger/runs/pruning.js';
import type { DismissChoice } from './operations/control/dismiss.js';
import type { FollowOptions } from './operations/control/follow.js';
import type { ConfirmChoice } from './operations/dry-run/confirm.js';
import type { EnqueueOptions } from './operations/enqueue/enqueue.js';
import type { FailedRowsOptions } from './operations/failed-rows/failed-rows.js';
import type { MigratorOptions } from './operations/migrate-in-memory.js';
import type { RetryChoice } from './operations/retry/retry.js';
import type { ExtractFormat } from './operations/status/extract-text.js';
import type { UndoOptions } from './operations/undo/undo.js';
import { checkOptions, type OptionNames, type OptionRules } from './operations/unknown-options.js';
import type { ConnectOptions, Settings } from './run/connections/settings.js';
import type { Allowances } from './run/pinned.js';

export interface RunOptions extends EnqueueOptions, FollowOptions {
  /** Reports what the run would do, and leaves the tables and their sequences as they were. */
  readonly dryRun?: boolean;
}

export interface ResumeOptions extends FollowOptions, Allowances {
  /** Only queues the run, for workers to take. */
  readonly detach?: boolean;
  /** A folder that holds the run's shims, if they are no longer where they were. */
  readonly migrations?: string;
}

export type RetryOptions = RetryChoice &
  ResumeOptions & {
    /** Tells which cells would change and what would become of their rows, and leaves the run as it is. */
    readonly dryRun?: boolean;
  };

export type ConfirmOptions = ConfirmChoice & ResumeOptions;
export type DismissOptions = DismissChoice & Omit<ResumeOptions, 'maxFailures'>;

export type RunsOptions = { limit?: number; offset?: number };
export type CausesOptions = { limit?: number; dismissed?: boolean };
export type IdsOptions = { source: string };
export type ExtractOptions = { format?: ExtractFormat };

const CONNECT: OptionNames<ConnectOptions> = {
  database: true,
  redis: true,
  dataDir: true,
  schema: true,
  ledgerSchema: true,
  connections: true,
  batchSize: true,
  batchBytes: true,
  window: true,
  lockSeconds: true,
  rowSeconds: true,
  shutdownSeconds: true,
  logger: true,
};
const FOLLOW: OptionNames<FollowOptions> = { onProgress: true, signal: true };
const FILTER: OptionNames<FailureFilter> = { code: true, cause: true, rows: true, file: true };
const LISTING: OptionNames<ListingFilter> = { ...FILTER, dismissed: true };
const ENQUEUE: OptionNames<EnqueueOptions> = {
  params: true,
  columns: true,
  input: true,
  name: true,
  idempotencyKey: true,
  batchSize: true,
  rows: true,
  maxFailures: true,
  extract: true,
  journal: true,
  allowAbsent: true,
  signal: true,
};
/** `run` ends as `resume` does, so it also acts on `detach` and `migrations`. */
const RUN: OptionNames<RunOptions & ResumeOptions> = {
  ...ENQUEUE,
  ...FOLLOW,
  dryRun: true,
  detach: true,
  migrations: true,
};
const RESUME: OptionNames<ResumeOptions> = {
  ...FOLLOW,
  maxFailures: true,
  allowAbsent: true,
  detach: true,
  migrations: true,
};
const CONFIRM: OptionNames<ConfirmOptions> = { ...RESUME, extract: true };
const RETRY: OptionNames<RetryOptions> = {
  ...RESUME,
  ...FILTER,
  fixed: true,
  fixes: true,
  replace: true,
  migration: true,
  params: true,
  columns: true,
  input: true,
  dryRun: true,
};
const DISMISS: OptionNames<DismissOptions> = {
  ...FOLLOW,
  ...FILTER,
  restore: true,
  allowAbsent: true,
  detach: true,
  migrations: true,
};
const WORK: OptionNames<WorkOptions> = { stages: true, migrations: true, heartbeatFile: true };
const UNDO: OptionNames<UndoOptions> = { dryRun: true, signal: true };
const PRUNE: OptionNames<PruneOptions> = { olderThanDays: true, runs: true, withFailed: true };
const FAILED_ROWS: OptionNames<FailedRowsOptions> = { ...LISTING, after: true, limit: true };
const RUNS: OptionNames<RunsOptions> = { limit: true, offset: true };
const CAUSES: OptionNames<CausesOptions> = { limit: true, dismissed: true };
const IDS: OptionNames<IdsOptions> = { source: true };
const EXTRACT: OptionNames<ExtractOptions> = { format: true };

type AnyOption = keyof (ConnectOptions &
  RunOptions &
  RetryOptions &
  DismissOptions &
  FailedRowsOptions &
  RunsOptions &
  MigratorOptions<unknown>);

/** The options of `connect` that say where records are written. */
const DESTINATION = ['database', 'dataDir', 'schema'] as const satisfies readonly AnyOption[];

/** The options that decide whether, where or what a call writes. A method that writes never ignores one of them. */
const AFFECTS_WRITES: readonly AnyOption[] = [
  ...DESTINATION,
  'dryRun',
  'shims',
  'model',
  'migration',
  'params',
  'columns',
  'input',
  'rows',
  'limit',
  'offset',
  'idempotencyKey',
  'journal',
  'maxFailures',
  'allowAbsent',
  'fixed',
  'fixes',
  'replace',
  'code',
  'cause',
  'file',
  'dismissed',
  'restore',
];

const METHODS = {
  run: { takes: RUN, refuses: AFFECTS_WRITES },
  enqueue: { takes: ENQUEUE, refuses: AFFECTS_WRITES },
  work: { takes: WORK, refuses: AFFECTS_WRITES },
  resume: { takes: RESUME, refuses: AFFECTS_WRITES },
  confirm: { takes: CONFIRM, refuses: AFFECTS_WRITES },
  retry: { takes: RETRY, refuses: AFFECTS_WRITES },
  dismiss: { takes: DISMISS, refuses: AFFECTS_WRITES },
  undo: { takes: UNDO, refuses: AFFECTS_WRITES },
  prune: { takes: PRUNE, refuses: AFFECTS_WRITES },
  // These two take no options, but a caller may well give them `dryRun`.
  pause: { takes: {}, refuses: AFFECTS_WRITES },
  cancel: { takes: {}, refuses: AFFECTS_WRITES },
  wait: { takes: FOLLOW },
  runs: { takes: RUNS },
  ids: { takes: IDS },
  failedRows: { takes: FAILED_ROWS },
  failedCsv: { takes: LISTING },
  failedXlsx: { takes: LISTING },
  failureCauses: { takes: CAUSES },
  extract: { takes: EXTRACT },
} satisfies Record<string, OptionRules>;

/** A method of the client that takes options. */
export type Method = keyof typeof METHODS;

export function checkConnectOptions(options: ConnectOptions): void {
  checkOptions('connect', { takes: CONNECT, refuses: AFFECTS_WRITES }, options, options.logger);
}

export function checkMethodOptions(method: Method, options: object, settings: Settings): void {
  const { takes, refuses }: OptionRules = METHODS[method];
  // A program may give one object both to `connect` and to a method. The destination is then the one in use.
  const given: ConnectOptions = options;
  const repeated: readonly string[] = DESTINATION.filter((name) => given[name] === settings[name] && name in given);
  const rules = { takes, refuses: refuses?.filter((name) => !repeated.includes(name)) };
  checkOptions(method, rules, options, settings.logger);
}
