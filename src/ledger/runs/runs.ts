// The table `run`, which holds each run's state, cursor and counts. Every job locks a run's row here before it writes.

import { randomInt } from 'node:crypto';
import { fullText } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { storable } from '../../text.js';
import { earlierText, storedMessages } from '../earlier-texts.js';
import type { Ledger } from '../ledger.js';

export type RunState = 'queued' | 'running' | 'paused' | 'stopped' | 'cancelled' | 'completed' | 'undoing' | 'undone';

export interface RecordCount {
  readonly created: number;
  readonly updated: number;
  /** How many records `absent` has changed or deleted. Not set if there are none. */
  readonly absent?: number;
}

/** A run's row in the ledger. The fields are named as the columns are. */
export interface Run {
  readonly id: string;
  readonly state: RunState;
  /** Why a stopped run stopped, as text. `reasonOf` reads this and `reason_data`, and `stoppedFor` sets both. */
  readonly reason: string | null;
  /** The reason as a `Message`, in JSON. */
  readonly reason_data: string | null;
  readonly file: string;
  readonly target: string;
  readonly dry: boolean;
  readonly journalled: boolean;
  /** A dry run's sample of changes, as JSON. */
  readonly sample: string | null;
  /** Each resume or retry raises the epoch, and the jobs of earlier epochs do nothing. */
  readonly epoch: number;
  /** The last row that was committed in this epoch. */
  readonly cursor: number;
  /** The last row that was ever taken from the stored input. A retry resets `cursor`, but not this. */
  readonly input_cursor: number;
  /** The run stops once more rows than this have failed. */
  readonly failure_limit: number | null;
  readonly read: number;
  readonly saved: number;
  readonly skipped: number;
  readonly failed: number;
  readonly waiting: number;
  readonly records: Readonly<Record<string, RecordCount>>;
  /** The tables to which the run has added records that have no complete key. */
  readonly unkeyed: readonly string[];
  /** `Findings`, as JSON. */
  readonly findings: string;
  readonly created_at: string;
  readonly started_at: string | null;
  readonly ended_at: string | null;
  /** When a dry run's stored input will be removed. Null once the input is gone, and for a real run. */
  readonly confirm_by: string | null;
  /** The id of the real run that a dry run has become. */
  readonly confirmed_as: string | null;
}

/** What a run has found out while writing, for its summary. */
export interface Findings {
  readonly warnings: readonly Message[];
  /** The unmapped columns that a shim has read, each as the index of its file, a colon and its place in the header. */
  readonly readByShims?: readonly string[];
  /** The first of the records that `absent` had to leave. This is set once `absent` is done. */
  readonly left?: readonly { table: string; key: Readonly<Record<string, string | null>>; reason: string }[];
}

export type RunChanges = Partial<Omit<Run, 'id' | 'file' | 'created_at'> & { pinned: string }>;

const COLUMNS =
  'id, state, reason, reason_data, file, target, epoch, cursor, input_cursor, failure_limit, read, saved, skipped, failed, ' +
  'waiting, dry, journalled, sample, records, unkeyed, findings, created_at, started_at, ended_at, confirm_by, confirmed_as';
// A run is selected as JSON text, so its counts are numbers whatever type parsers the application has given `pg`.
const AS_JSON = `(select to_json(r)::text from (select ${COLUMNS}) r) as run`;

const ID_LETTERS = 'abcdefghjkmnpqrstuvwxyz';
const ID_CHARACTERS = `${ID_LETTERS}23456789`;

/** Makes an id that is short enough to type, and has no characters that look alike. */
export function newRunId(): string {
  const pick = (from: string): string => from.charAt(randomInt(from.length));
  return pick(ID_LETTERS) + Array.from({ length: 9 }, () => pick(ID_CHARACTERS)).join('');
}

export function isActive({ state }: Pick<Run, 'state'>): boolean {
  return state === 'queued' || state === 'running';
}

async function selectRuns(ledger: Ledger, clauses: string, values: readonly unknown[]): Promise<Run[]> {
  const rows = await ledger.query<{ run: string }>(`select ${AS_JSON} from ${ledger.schema}.run ${clauses}`, values);
  return rows.map(({ run }) => JSON.parse(run) as Run);
}

async function selectRun(ledger: Ledger, clauses: string, values: readonly unknown[]): Promise<Run | undefined> {
  const [run] = await selectRuns(ledger, clauses, values);
  return run;
}

export async function findRun(ledger: Ledger, id: string): Promise<Run | undefined> {
  return selectRun(ledger, 'where id = $1', [storable(id)]);
}

const RUN_LOCK = 0x52_47_52_4e;

/**
 * Reads a run and locks it, which makes the caller its only writer until the transaction ends. The advisory lock makes
 * callers take turns. With the row lock alone, a caller who waits for an updated row can be overtaken, as a pause would
 * be by the next batch.
 */
export async function lockRun(ledger: Ledger, id: string): Promise<Run | undefined> {
  const inTurn = `(select $1::text from pg_advisory_xact_lock(${RUN_LOCK}, hashtext($1)))`;
  return selectRun(ledger, `where id = ${inTurn} for no key update`, [storable(id)]);
}

export async function runWithKey(ledger: Ledger, key: string): Promise<Run | undefined> {
  return selectRun(ledger, 'where idempotency_key = $1', [key]);
}

export function latestRuns(ledger: Ledger, limit: number, offset: number): Promise<Run[]> {
  return selectRuns(ledger, 'order by created_at desc limit $1 offset $2', [limit, offset]);
}

/**
 * The runs that workers should work on. Dry runs are left out, since the process that starts a dry run also does it.
 */
export function activeRuns(ledger: Ledger): Promise<Run[]> {
  return selectRuns(ledger, "where state in ('queued', 'running') and not dry order by created_at", []);
}

export interface NewRun extends Pick<Run, 'id' | 'file' | 'target' | 'dry' | 'journalled'> {
  readonly idempotencyKey?: string;
}

/** Returns false if another run has the idempotency key. */
export async function insertRun(
  ledger: Ledger,
  { id, file, target, dry, journalled, idempotencyKey }: NewRun,
): Promise<boolean> {
  const inserted = await ledger.query(
    `insert into ${ledger.schema}.run (id, file, target, idempotency_key, dry, journalled, state, pinned)
     values ($1, $2, $3, $4, $5, $6, 'queued', '') on conflict (idempotency_key) do nothing returning id`,
    [id, storable(file), target, idempotencyKey, dry, journalled],
  );
  return inserted.length > 0;
}

/** Changes a run, and tells every listening process once the transaction commits. */
export async function updateRun(ledger: Ledger, id: string, changes: RunChanges): Promise<Run> {
  const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
  const assignments = entries.map(([name], index) => `${name} = $${index + 3}`);
  const [row] = await ledger.query<{ run: string }>(
    `update ${ledger.schema}.run set ${assignments.join(', ')} where id = $1 returning ${AS_JSON}, pg_notify($2, id)`,
    [id, ledger.channel, ...entries.map(([, value]) => value)],
  );
  return JSON.parse(row!.run) as Run;
}

/**
 * A value for a time in `RunChanges`. PostgreSQL reads it as the transaction's time, on the clock that all workers
 * share.
 */
export const NOW = 'now';

/** Reads what was pinned when the run was enqueued, as JSON: its resolved migration, and how its files are read. */
export async function pinnedText(ledger: Ledger, id: string): Promise<string | undefined> {
  const [row] = await ledger.query<{ pinned: string }>(`select pinned from ${ledger.schema}.run where id = $1`, [id]);
  return row?.pinned;
}

/** Gives the pinned JSON of each run that has entries in the journal, the newest run first. */
export async function* pinnedOfJournalledRuns(ledger: Ledger): AsyncGenerator<string> {
  const sql = `select pinned from ${ledger.schema}.run r where exists (select from ${ledger.schema}.journal where run = r.id)
    order by created_at desc limit 200 offset $1`;
  let offset = 0;
  for (;;) {
    const page = await ledger.query<{ pinned: string }>(sql, [offset]);
    if (page.length === 0) return;
    for (const { pinned } of page) yield pinned;
    offset += page.length;
  }
}

/** The real runs that were enqueued after the run `id`, have written something, and have not been undone. */
export function laterRuns(ledger: Ledger, id: string): Promise<Run[]> {
  const later = `created_at > (select created_at from ${ledger.schema}.run where id = $1)`;
  const hasWritten = `(saved > 0 or records <> '{}')`;
  return selectRuns(ledger, `where ${later} and not dry and state <> 'undone' and ${hasWritten}`, [id]);
}

export async function deleteRun(ledger: Ledger, id: string): Promise<void> {
  await ledger.query(`delete from ${ledger.schema}.run where id = $1`, [id]);
}

export function findingsOf(run: Run): Findings {
  const stored = JSON.parse(run.findings) as Findings;
  return { ...stored, warnings: storedMessages(stored.warnings) };
}

export function reasonOf({ reason, reason_data: data }: Run): Message | null {
  if (reason === null) return null;
  return data === null ? earlierText(reason) : (JSON.parse(data) as Message);
}

/** The changes that stop a run, so that it can be resumed. */
export function stoppedFor(reason: Message): RunChanges {
  return { state: 'stopped', reason: storable(fullText(reason)), reason_data: JSON.stringify(reason), ended_at: NOW };
}

/** The changes that clear a run's reason for stopping. */
export const NO_REASON: RunChanges = { reason: null, reason_data: null };

/** Reserves a run for one undo, `holder`, for the next three seconds. Returns false if another undo holds the run. */
export async function claimForUndo(ledger: Ledger, id: string, holder: string): Promise<boolean> {
  const claimed = await ledger.query(
    `update ${ledger.schema}.run set undo_holder = $2, undo_until = clock_timestamp() + interval '3 seconds'
     where id = $1 and (undo_holder = $2 or state <> 'undoing' or undo_until is null or undo_until < clock_timestamp()) returning id`,
    [id, holder],
  );
  return claimed.length > 0;
}
