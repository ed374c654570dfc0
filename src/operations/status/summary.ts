// A run's status and its summary, as the library, the commands and the HTTP API all give them.

import { describeReading } from '../../input/describe.js';
import { type FailureCause, failureCounts } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import {
  type Findings,
  findingsOf,
  reasonOf,
  type RecordCount,
  type Run,
  type RunState,
} from '../../ledger/runs/runs.js';
import type { Message, MessageArgs, Notice } from '../../messages/message.js';
import { describeLinks } from '../../migrate/plan/diagram.js';
import { isOfExport, paramsOf, type Pinned, type PinnedFile, readPinned, targetTableOf } from '../../run/pinned.js';
import type { Change } from '../../writer/state/sample.js';
import { causesOf } from '../failed-rows/failed-rows.js';
import { shownWarnings, warningsOf } from './warnings.js';

/** `read` is always the sum of the others. */
export interface RowCounts {
  readonly read: number;
  readonly saved: number;
  readonly skipped: number;
  readonly failed: number;
  readonly pending: number;
}

/** Where a run stands. Times are in ISO form. */
export interface RunStatus {
  readonly run: string;
  readonly state: RunState;
  /** Why a stopped run stopped. */
  readonly reason: string | null;
  /** The same as data: an id such as `too-many-absent`, and its arguments. */
  readonly reasonId: string | null;
  readonly reasonArgs: MessageArgs | null;
  readonly file: string;
  /** The table of which each row gives one record. */
  readonly target: string;
  readonly dryRun: boolean;
  /** The run keeps a journal, so that it can be undone and traced. */
  readonly journal: boolean;
  readonly rows: RowCounts;
  /** By table. A record counts as updated once for each row that changed it. */
  readonly records: Readonly<Record<string, RecordCount>>;
  readonly createdAt: string;
  /** When work last began: at first, or at a resume or retry. */
  readonly startedAt: string | null;
  readonly endedAt: string | null;
}

export interface FileSummary {
  readonly name: string;
  readonly target: string;
  /** The number that its first row has in the run. */
  readonly firstRow: number;
  readonly read: number;
  readonly failed: number;
}

export interface ChangedCell {
  readonly row: number;
  readonly file?: string;
  readonly field: string;
  readonly old: string;
  readonly new: string;
}

/** What a retry would do. */
export interface RetryPreview {
  /** The first 10,000 cells that would change. */
  readonly cells: readonly ChangedCell[];
  readonly cellCount: number;
  /** What would become of the rows that are retried. */
  readonly rows: { readonly saved: number; readonly skipped: number; readonly failed: number };
}

export interface RunSummary extends RunStatus {
  /** The name of the migration's file. Null if it was given as an object. */
  readonly migration: string | null;
  /** How the file is read: its format, and what has been settled from it. */
  readonly reading: readonly string[];
  /** The references that the migration sets. */
  readonly links: readonly string[];
  /** How each type's records are matched: on which key, on which values, or not at all. */
  readonly matching: readonly string[];
  /** The run's values for the migration's `params`. */
  readonly params: Readonly<Record<string, string>>;
  /** The commonest causes of failure. */
  readonly causes: readonly FailureCause[];
  readonly warnings: readonly string[];
  /** The same warnings as data, in the same order. */
  readonly notices: readonly Notice[];
  /** For a migration with `files`: the files that were loaded, in the order of loading. */
  readonly files?: readonly FileSummary[];
  /** The first thousand records that `absent` had to leave, where there are any. */
  readonly left?: Findings['left'];
  /** For a dry run: the first few creations and updates of each table. */
  readonly changes?: readonly Change[];
  /** For a dry run that can be confirmed: until when. */
  readonly confirmBy?: string;
  /** For a dry run that has been confirmed: the real run. */
  readonly confirmedAs?: string;
  /** For a dry run of a retry. The counts of rows are then those that the run would have afterwards. */
  readonly retry?: RetryPreview;
}

const TOP_CAUSES = 5;

export function statusOf(run: Run): RunStatus {
  const { id, state, reason, file, target, read, saved, skipped, failed, records } = run;
  const iso = (time: string | null): string | null => time && new Date(time).toISOString();
  const reasonData = reasonOf(run);
  return {
    run: id,
    state,
    reason,
    reasonId: reasonData?.id ?? null,
    reasonArgs: reasonData?.args ?? null,
    file,
    target,
    dryRun: run.dry,
    journal: run.journalled,
    rows: { read, saved, skipped, failed, pending: read - saved - skipped - failed },
    records: Object.fromEntries(Object.entries(records).sort(([a], [b]) => (a < b ? -1 : 1))),
    createdAt: new Date(run.created_at).toISOString(),
    startedAt: iso(run.started_at),
    endedAt: iso(run.ended_at),
  };
}

/** `notes` are warnings about the call that asks, such as a retry. They follow the run's own. */
export async function summaryOf(ledger: Ledger, run: Run, notes: readonly Message[] = []): Promise<RunSummary> {
  const pinned = await readPinned(ledger, run.id);
  const findings = findingsOf(run);
  const { files } = pinned;
  const isConfirmable = run.confirm_by !== null && Date.parse(run.confirm_by) > Date.now();
  return {
    ...statusOf(run),
    migration: pinned.migrationName ?? null,
    reading: files.flatMap(readingLines),
    links: [...new Set(files.flatMap(({ diagram }) => describeLinks(diagram)))],
    matching: [...new Set(files.flatMap(({ matching }) => matching))],
    params: paramsOf(files),
    causes: run.failed > 0 ? await causesOf(ledger, run.id, pinned, TOP_CAUSES) : [],
    ...shownWarnings(pinned, [...(await warningsOf(ledger, run, pinned)), ...notes]),
    ...(isOfExport(pinned) && { files: await fileSummaries(ledger, run, pinned) }),
    ...(findings.left?.length && { left: findings.left }),
    ...(run.dry && { changes: JSON.parse(run.sample ?? '[]') as Change[] }),
    ...(isConfirmable && { confirmBy: new Date(run.confirm_by).toISOString() }),
    ...(run.confirmed_as && { confirmedAs: run.confirmed_as }),
  };
}

function readingLines({ name, pattern, reading, migration }: PinnedFile): string[] {
  const lines = describeReading(reading, migration.input);
  return pattern === undefined ? lines : lines.map((line) => `${name}: ${line}`);
}

async function fileSummaries(ledger: Ledger, run: Run, { files }: Pinned): Promise<FileSummary[]> {
  const starts = files.map(({ after }) => after);
  const failed = run.failed > 0 ? await failureCounts(ledger, run.id, starts) : [];
  return files.map((file, index) => ({
    name: file.name,
    target: targetTableOf(file),
    firstRow: file.after + 1,
    read: file.read,
    failed: failed[index] ?? 0,
  }));
}
