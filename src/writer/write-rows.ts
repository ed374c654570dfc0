// The writer's entry point. For each segment of a batch it simulates the rows, verifies the simulation's guesses,
// rechecks the records that it has read, and flushes the changes. "The writer" in docs/architecture.md explains the
// steps.

import { type Fault, fault, messageOf } from '../errors.js';
import { message } from '../messages/catalogue.js';
import { inSavepoint } from '../postgres/connection/transaction.js';
import { isDatabaseError } from '../postgres/errors.js';
import { allDone, unawaited } from '../postgres/sql.js';
import { lockTables } from '../postgres/statements/changes.js';
import { databaseRefusal } from './faults.js';
import { Flush } from './flush/flush.js';
import { RecordsRefused } from './flush/refusals.js';
import { Lookups } from './lookup/lookups.js';
import { normaliseValues } from './lookup/normalise-values.js';
import { prefetch } from './lookup/prefetch.js';
import { type NextBatchPlan, NextBatchPlanner, type Overlap } from './next-batch.js';
import { isRefusal, NotWritten } from './not-written.js';
import { failed, WriteResult, type WriteRow } from './outcomes.js';
import { recheckLookups } from './recheck.js';
import { Segments } from './segments.js';
import { RefusedValues } from './simulate/refused-values.js';
import { type Segment, unitEnd } from './simulate/segment.js';
import { Simulation } from './simulate/simulation.js';
import type { WriteContext } from './write-context.js';

export interface Batch {
  readonly rows: readonly WriteRow[];
  /** Once more rows than this have failed, the rows after them are left unwritten and have no outcome. */
  readonly allowedFailures?: number;
  /** Keeps Rowgraft's other writers out of the tables, which ends a series of deadlocks. */
  readonly exclusive?: boolean;
  /** Lets the writer use a plan made for this batch during the one before, and plan the next batch during this one. */
  readonly overlap?: Overlap;
}

/**
 * Saves rows in the caller's transaction, with the same result as saving them one at a time. The rows are written a
 * segment at a time. A segment is the whole batch unless the database refuses a row, or two rows cannot be merged.
 */
export async function writeRows(context: WriteContext, batch: Batch): Promise<WriteResult> {
  const { connection, writePlan } = context;
  const { rows, allowedFailures = Infinity, exclusive = false } = batch;
  lockWrittenTables(context, exclusive);
  // The values of a batch that was planned ahead are normalised already.
  if (!batch.overlap?.planned) await normaliseValues(connection, writePlan, rows);

  const result = new WriteResult();
  const segments = new Segments(rows);
  const refused = new RefusedValues();
  // The overlap applies only to the first segment, which is the whole batch.
  for (let { overlap } = batch; !segments.isDone && result.failures <= allowedFailures; overlap = undefined) {
    const segment = {
      rows: segments.next(),
      earlier: result,
      refused,
      allowedFailures: allowedFailures - result.failures,
    };
    try {
      const written = await inSavepoint(connection, () => writeSegment(context, segment, overlap));
      result.append(segment.rows, written);
      segments.written(written.outcomes.length);
    } catch (thrown) {
      if (thrown instanceof RecordsRefused) {
        const isWorthRetrying = learnFrom(thrown, segments, segment.rows, refused);
        if (isWorthRetrying) continue;
      }
      const error = thrown instanceof RecordsRefused ? thrown.cause : thrown;
      if (!isRefusal(error) && !(error instanceof TooManySimulations)) throw error;
      // With an overlap, the error may come from the next batch's lookups.
      const isAtFault = segments.refused(error, overlap === undefined);
      if (isAtFault) for (const row of segment.rows) result.add(row, failed(row.fault ?? faultOf(error, row)));
    }
  }
  return result;
}

/**
 * Uses the records that the database has named as refused. Where their values are surely at fault, it adds them to
 * `refused`, and otherwise it gives their rows segments of their own. Returns whether anything new was learnt, so that
 * the rows are worth another try.
 */
function learnFrom(
  { errors, isCertain }: RecordsRefused,
  segments: Segments,
  rows: readonly WriteRow[],
  refused: RefusedValues,
): boolean {
  if (unitEnd(rows, 0) === rows.length) return false;
  if (isCertain && !rows.some(({ joinsNext }) => joinsNext)) {
    let hasLearnt = false;
    for (const [record, error] of errors) {
      const isNew = refused.add(record, error);
      hasLearnt ||= isNew;
    }
    return hasLearnt;
  }
  const numbers = new Set([...errors.keys()].flatMap((record) => record.rows ?? []));
  const suspects = rows.filter(({ row }) => numbers.has(row));
  segments.isolate(suspects);
  return suspects.length > 0;
}

/** Every writer takes the locks in order of table name, so that two writers cannot deadlock on them. */
function lockWrittenTables({ connection, writePlan }: WriteContext, exclusive: boolean): void {
  const locks = writePlan.tables
    .filter(({ locking }) => locking.written)
    .map(({ type, locking }) => ({ table: type.spec.table, exclusive: exclusive || locking.unguarded }))
    .sort((a, b) => (a.table < b.table ? -1 : 1));
  if (locks.length > 0) unawaited(lockTables(connection, locks));
}

async function writeSegment(context: WriteContext, segment: Segment, overlap?: Overlap): Promise<WriteResult> {
  const { connection, flushSettings, lookupSources } = context;
  const { tables, result } = await simulate(context, segment, overlap?.planned);
  // A sealed simulation has changed a key, and a plan for the next batch would not see that.
  const isWhole = result.outcomes.length === segment.rows.length && !tables.sealed;
  const mayPlanAhead = overlap && tables.hasChanges && isWhole && !lookupSources.waiting;
  const planner = mayPlanAhead ? await NextBatchPlanner.create(context, overlap) : undefined;
  const flush = new Flush(connection, tables, flushSettings, planner);
  await flush.run().finally(() => planner?.stop());
  for (const warning of flush.warnings) result.warn(warning);
  // The simulation counted an update for each row that changed these records, but a trigger skipped the update.
  for (const { table, rows } of flush.redundant) {
    const rowCount = [rows ?? []].flat().length;
    result.count(table.type.name, 0, -rowCount);
  }
  planner?.handOver();
  return result;
}

/** After this many simulations have guessed wrong, it is faster to take fewer rows at a time. */
const MOST_SIMULATIONS = 12;

class TooManySimulations extends Error {}

/** Simulates the rows repeatedly, until every guess proves right and every record that was used passes the recheck. */
async function simulate(context: WriteContext, segment: Segment, planned?: NextBatchPlan): Promise<Simulation> {
  let simulation = planned?.takeFor(context, segment) ?? (await simulateAfresh(context, segment));
  for (let count = 1; ; count++) {
    // Verifying and rechecking share a round trip, since the guesses are mostly right.
    const [guessedRight, stillStands] = await allDone([simulation.lookups.verify(), recheckLookups(simulation)]);
    if (guessedRight && stillStands) return simulation;
    if (count >= MOST_SIMULATIONS && unitEnd(segment.rows, 0) < segment.rows.length) throw new TooManySimulations();
    simulation = stillStands
      ? new Simulation(context.writePlan, simulation.lookups, segment)
      : await simulateAfresh(context, segment);
  }
}

async function simulateAfresh(
  { connection, lookupSources, writePlan }: WriteContext,
  segment: Segment,
): Promise<Simulation> {
  const lookups = new Lookups(connection, lookupSources);
  await prefetch(writePlan, lookups, segment.rows);
  return new Simulation(writePlan, lookups, segment);
}

function faultOf(error: unknown, { graph = [] }: WriteRow): Fault {
  if (isDatabaseError(error)) return databaseRefusal(error, graph);
  const data = error instanceof NotWritten ? error.data : message('refused', { detail: messageOf(error) });
  return fault('constraint', null, data);
}
