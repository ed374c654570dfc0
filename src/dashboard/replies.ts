// The JSON replies of the HTTP API, composed from the library's own types. The routes are checked against these types,
// and the page reads them. `npm run schema` turns them into `reply-schemas.json` for the OpenAPI description, so run it
// after any change to a reply, or to a doc comment that a reply reaches.

import type { FailedRow, FailureCause, RunStatus, RunSummary, UndoSummary } from '../index.js';
import type { Upload } from '../ledger/input/uploads.js';
import type { Throughput } from '../ledger/runs/batches.js';
import type { LiveWorker } from '../ledger/runs/workers.js';
import type { Message } from '../messages/message.js';
import type { Diagram } from '../migrate/plan/diagram.js';
import type { MonitoredRun } from '../operations/monitor.js';
import type { Answers, ColumnMatch, FileMatch, Matching, Question } from '../operations/uploads/matching.js';

// The page takes the library's types from here, so that it need not know where each is declared.
export type {
  Answers,
  ColumnMatch,
  Diagram,
  FailedRow,
  FailureCause,
  FileMatch,
  Matching,
  Question,
  RunStatus,
  RunSummary,
  Throughput,
  UndoSummary,
  Upload,
};

/** Every reply, under the name by which a route declares it and OpenAPI lists it. */
export interface Replies {
  readonly CauseList: CauseList;
  readonly ErrorReply: ErrorReply;
  readonly FailedPage: FailedPage;
  readonly Matching: Matching;
  readonly MigrationList: MigrationList;
  readonly ParameterList: ParameterList;
  readonly RunDetails: RunDetails;
  readonly RunSummary: RunSummary;
  readonly RunsPage: RunsPage;
  readonly UndoSummary: UndoSummary;
  readonly Upload: Upload;
  readonly WorkerList: WorkerList;
}

/** The reply to a request that is refused or that fails. Most refusals also have their message as `id` and `args`. */
export interface ErrorReply extends Partial<Message> {
  /** What went wrong, in English. */
  readonly error: string;
}

/** How fast a run is going. */
export interface Pace {
  /** Rows per second. Null unless the run is running. */
  readonly rate: number | null;
  /** How long the pending rows would take at that rate. */
  readonly secondsLeft: number | null;
}

/** One run in the list of runs. */
export interface ListedRun extends RunStatus, Pace {}

/** One page of the runs, the newest first. */
export interface RunsPage {
  readonly runs: readonly ListedRun[];
  /** The `offset` of the next page. Null on the last page. */
  readonly next: number | null;
}

/** A run's summary, with what else the run's page shows. */
export interface RunDetails extends RunSummary, Pace, MonitoredRun {}

/** One page of a run's failed rows, in file order. */
export interface FailedPage {
  readonly rows: readonly FailedRow[];
  /** The `after` of the next page. Null on the last page. */
  readonly next: number | null;
}

/** A run's failed rows grouped by cause, the commonest cause first. */
export interface CauseList {
  readonly causes: readonly FailureCause[];
}

/** The workers that are alive. */
export interface WorkerList {
  readonly workers: readonly Pick<LiveWorker, 'id' | 'stages' | 'run'>[];
}

/** The migrations to which a file can be uploaded, and the limits on uploads. */
export interface MigrationList {
  /** The paths of the migrations within the dashboard's folder. */
  readonly migrations: readonly string[];
  readonly maxUploadBytes: number;
  /** How long an upload is kept if it is not loaded. */
  readonly keptHours: number;
}

/** What an upload to one migration must supply. */
export interface ParameterList {
  readonly params: readonly {
    readonly name: string;
    /** Null if each run must give the parameter a value. */
    readonly default: string | null;
  }[];
  /** The migration's entries under `files`. The list is empty for a migration of one file. */
  readonly files: readonly string[];
}
