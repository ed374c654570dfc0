// Undoing a run: takes its journal back, newest entry first. Each step commits together with the removal of its
// entries, so an undo that is interrupted goes on where it stopped.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RowgraftError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { claimForUndo, findingsOf, isActive, lockRun, type Run, updateRun } from '../../ledger/runs/runs.js';
import { deletePairsOf } from '../../ledger/writes/external-ids.js';
import {
  entryBefore,
  insertRestoredHashes,
  replaceEntry,
  restoredHashes,
  type StoredEntry,
} from '../../ledger/writes/journal.js';
import { getOrAdd } from '../../maps.js';
import { hasId } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { type CompiledModel, holdsKey, indexedColumns, type RecordType } from '../../model/types.js';
import { LONG_WAIT_MS } from '../../postgres/connection/wait-reports.js';
import { unawaited } from '../../postgres/sql.js';
import { leadingFileOf } from '../../run/absent-rule.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { withRetries } from '../../run/connections/transient-retries.js';
import { fileByIndex, fileIndexAt, type Pinned, readPinned } from '../../run/pinned.js';
import { cataloguesFor, mergedRefinements, modelOfPast, onTables } from '../../run/tables.js';
import { entryWithOnly, type JournalEntry } from '../../writer/journal/entry.js';
import { Reversal } from '../../writer/journal/reversal.js';
import { abandon, NoSuchRun } from '../control/control.js';
import { inSingleAttempt } from '../dry-run/single-attempt.js';
import { shownWarnings } from '../status/warnings.js';
import { roundingWarnings, undoGaps } from '../undo-gaps.js';
import { type UndoSummary, UndoTally } from './summary.js';

export interface UndoOptions {
  /** Only tells what would happen. */
  readonly dryRun?: boolean;
  /** Aborting this stops the undo after its current step. A further call goes on from there. */
  readonly signal?: AbortSignal;
}

/** Runs one step: in a transaction of its own, or for a dry run in the one that is rolled back. */
type Transact = <T>(work: (ledger: Ledger) => Promise<T>) => Promise<T>;

/** One journal entry, and what became of its records. */
interface ReversedEntry {
  readonly table: string;
  readonly entry: StoredEntry;
  readonly reversal: Reversal;
}

interface UndoTables {
  readonly pinned: Pinned;
  /** The tables whose new records this pass leaves for the next. */
  readonly postponed: readonly string[];
  /** For each file: the tables as its session sees them. */
  readonly types: readonly (readonly RecordType[])[];
}

const RECORDS_PER_STEP = 2000;
const ENTRIES_PER_STEP = 50;
const CLAIM_AGAIN_MS = 250;

export function undoRun(runtime: Runtime, id: string, { dryRun = false, signal }: UndoOptions): Promise<UndoSummary> {
  const undo = async (transact: Transact): Promise<UndoSummary> => {
    const { warnings, ...tables } = await transact((ledger) => begin(ledger, id));
    const tally = new UndoTally();
    const makePass = async (postponed: readonly string[]): Promise<void> => {
      tally.beginPass();
      let beforeId: number | undefined = Number.MAX_SAFE_INTEGER;
      while (beforeId !== undefined) {
        if (signal?.aborted) throw interrupted(id);
        const from: number = beforeId;
        const reversed: ReversedEntry[] = await transact((ledger) =>
          reverseSome(ledger, id, from, { ...tables, postponed }, tally),
        );
        for (const { table, entry, reversal } of reversed) tally.add(table, entry, reversal);
        beforeId = reversed.at(-1)?.entry.id;
      }
    };
    if (tables.postponed.length > 0) await makePass(tables.postponed);
    // What one pass removes can free a record that it had to leave.
    do await makePass([]);
    while (tally.isWorthAnotherPass);

    await transact(async (ledger) => {
      await deletePairsOf(
        ledger,
        id,
        tables.pinned.files.flatMap(({ idSpaces }) => idSpaces),
      );
      await updateRun(ledger, id, { state: 'undone' });
    });
    return { run: id, dryRun, ...tally.summary(), ...shownWarnings(tables.pinned, warnings) };
  };
  if (!dryRun) return undo(exclusively(runtime, id, signal));
  return inSingleAttempt(runtime.pool, (connection) => undo((work) => work(runtime.ledger.on(connection))));
}

/**
 * Makes each step wait until no other undo has the run. Two undos that took turns would both count a record of several
 * entries.
 */
function exclusively(runtime: Runtime, id: string, signal: AbortSignal | undefined): Transact {
  const holder = randomUUID();
  return async (work) => {
    for (let tries = 1; ; tries++) {
      const done = await withRetries(runtime, signal, () =>
        runtime.transaction(async (ledger) => {
          const run = await lockRun(ledger, id);
          if (!run) throw new NoSuchRun(id);
          const isClaimed = await claimForUndo(ledger, id, holder);
          if (!isClaimed) return undefined;
          const result = await work(ledger);
          // The claim's time counts from the end of the work.
          unawaited(claimForUndo(ledger, id, holder));
          return { result };
        }),
      );
      if (done) return done.result;
      if (signal?.aborted) throw interrupted(id);
      if (tries * CLAIM_AGAIN_MS === LONG_WAIT_MS) runtime.log.warn({ run: id }, 'waiting for another undo of the run');
      await sleep(CLAIM_AGAIN_MS);
    }
  };
}

function interrupted(id: string): RowgraftError {
  return new RowgraftError(`interrupted. "rowgraft undo ${id}" goes on from here.`);
}

function checkUndoable(run: Run): void {
  const refuse = (problem: string): never => {
    throw new RowgraftError(`the run ${run.id} ${problem}`);
  };
  if (run.dry) refuse('is a dry run, so there is nothing to undo');
  if (!run.journalled) refuse('was begun with --no-journal, so it cannot be undone');
  if (isActive(run)) refuse(`is ${run.state}. Cancel it first, and then undo it`);
}

/** Marks the run as being undone, gives up its pending rows, and reads the tables as they are now. */
async function begin(ledger: Ledger, id: string): Promise<UndoTables & { warnings: Message[] }> {
  const run = await lockRun(ledger, id);
  if (!run) throw new NoSuchRun(id);
  checkUndoable(run);
  const pinned = await readPinned(ledger, id);
  const migrations = pinned.files.map(({ migration }) => migration);
  const refinements = mergedRefinements(migrations);
  const models = new Map<object, CompiledModel>();
  const catalogues = await cataloguesFor(ledger.connection, pinned, migrations);
  const types = catalogues.map(
    (catalogue) => getOrAdd(models, catalogue, () => modelOfPast(catalogue, refinements)).types,
  );
  await updateRun(ledger, id, { ...(await abandon(run, ledger)), state: 'undoing' });
  const written = types[0]!.filter(({ name }) => Object.hasOwn(run.records, name));
  const updated = written.filter(({ name }) => run.records[name]?.updated);
  // Restoring a value can depend on a later record's being gone, so only a run that did nothing but create may be
  // reordered.
  const hasOnlyCreated = Object.values(run.records).every((counts) => !counts.updated && !counts.absent);
  return {
    pinned,
    types,
    postponed: hasOnlyCreated ? slowToDelete(written) : [],
    warnings: [
      ...undoGaps(written),
      ...(pinned.hasServerFormats ? await roundingWarnings(ledger.connection, updated) : []),
      ...findingsOf(run).warnings.filter((warning) =>
        hasId(warning, 'table-not-journalled', 'hidden-records-not-journalled'),
      ),
    ],
  };
}

/**
 * The tables whose records are best deleted last. For each deleted record, the database scans every table that refers
 * to it with no index, which is quicker once the run's own records there have gone. What such a table refers to must
 * wait as well.
 */
function slowToDelete(written: readonly RecordType[]): string[] {
  const references = written.flatMap((type) => type.references.filter(holdsKey));
  const slow = new Set(
    references.flatMap(({ from, to, foreignKey }) =>
      foreignKey.columns.some(({ name }) => indexedColumns(from).includes(name)) ? [] : to,
    ),
  );
  for (const type of slow) for (const { from, to } of references) if (from === type) slow.add(to);
  return [...slow].map(({ spec }) => spec.table);
}

/** One step: reverses some of the entries that are older than `before`. */
async function reverseSome(
  ledger: Ledger,
  run: string,
  before: number,
  { pinned, types, postponed }: UndoTables,
  tally: UndoTally,
): Promise<ReversedEntry[]> {
  const reversed: ReversedEntry[] = [];
  // The tally hears of this step only once it has committed.
  const leftHere = new Set<string>();
  let records = 0;
  while (records < RECORDS_PER_STEP && reversed.length < ENTRIES_PER_STEP) {
    const entry = await entryBefore(ledger, run, reversed.at(-1)?.entry.id ?? before, postponed);
    if (!entry) break;
    const file = fileOfEntry(pinned, entry, types[0]!);
    const { migration } = fileByIndex(pinned, file);
    const type = types[file]!.find(({ spec }) => spec.table === entry.relation);
    const table = type?.name ?? entry.relation;
    const reversal = new Reversal(ledger.connection, migration.session, entry);
    const hashes = reversal.stamps.map(({ hash }) => hash);
    const rehashed = await restoredHashes(ledger, hashes);
    const isLeft = (key: string): boolean => leftHere.has(table + key) || tally.isLeft(table, key);
    await onTables(ledger.connection, pinned, migration, () => reversal.run(type, rehashed, isLeft));

    const left = [...reversal.left.keys()].sort((a, b) => a - b);
    for (const index of left) leftHere.add(table + reversal.stamps[index]!.json);
    unawaited(insertRestoredHashes(ledger, reversal.rehashed));
    unawaited(replaceEntry(ledger, run, entry.id, entryWithOnly(entry, left)));
    reversed.push({ table, entry, reversal });
    records += entry.rows.length;
  }
  return reversed;
}

/**
 * The index of the file under whose session an entry was written. An entry of `absent` has no row, and goes by its
 * table.
 */
function fileOfEntry(pinned: Pinned, { rows, relation }: JournalEntry, types: readonly RecordType[]): number {
  const row = [rows[0] ?? []].flat()[0];
  if (row) return fileIndexAt(pinned, row);
  const { name = '' } = types.find(({ spec }) => spec.table === relation) ?? {};
  const rule = pinned.absent.find((candidate) => candidate.relation === relation);
  if (rule) return leadingFileOf(rule);
  // The table holds dependents that were deleted with their owners.
  const giver = pinned.files.findIndex(({ diagram }) => diagram.tables.includes(name));
  if (giver !== -1) return giver;
  const [firstRule] = pinned.absent;
  return firstRule ? leadingFileOf(firstRule) : 0;
}
