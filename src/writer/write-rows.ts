import { type Fault, messageOf } from '../errors.js';
import { inSavepoint } from '../postgres/connection/transaction.js';
import { isDatabaseError } from '../postgres/errors.js';
import { allDone, unawaited } from '../postgres/sql.js';
import { lockTables } from '../postgres/statements/changes.js';
import { refusal } from './faults.js';
import { Flush } from './flush/flush.js';
import { RecordsRefused } from './flush/refusals.js';
import { recheckLookups } from './recheck.js';
import { Lookups } from './lookup/lookups.js';
import { normaliseValues } from './lookup/normalise-values.js';
import { prefetch } from './lookup/prefetch.js';
import { type NextBatchPlan, NextBatchPlanner, type Overlap } from './next-batch.js';
import { isRefusal } from './not-written.js';
import { failed, WriteResult, type WriteRow } from './outcomes.js';
import { type Segment, Segments, unitEnd } from './segments.js';
import { RefusedValues } from './simulate/refused-values.js';
import { Simulation } from './simulate/simulation.js';
import type { WriteContext } from './write-context.js';

export interface Batch {
  readonly rows: readonly WriteRow[];
  /** Rows after the one that exceeds this are left unwritten, and have no outcome. */
  readonly allowedFailures?: number;
  /** Keeps Rowgraft's other writers out of the tables, which ends a run of deadlocks. */
  readonly exclusive?: boolean;
  readonly overlap?: Overlap;
}

/**
 * Saves rows in the caller's transaction, with the result of saving them one at a time. They are written a segment at
 * a time, which is the whole batch unless the database refuses a row, or two rows cannot be merged.
 */
export async function writeRows(target: WriteContext, batch: Batch): Promise<WriteResult> {
  const { connection, writePlan } = target;
  const { rows, allowedFailures = Infinity, exclusive = false } = batch;
  lockWrittenTables(target, exclusive);
  if (!batch.overlap?.planned) await normaliseValues(connection, writePlan, rows);

  const result = new WriteResult();
  const [segments, refused] = [new Segments(rows), new RefusedValues()];
  // Only the first segment is the whole batch, which is what the overlap is for.
  for (let { overlap } = batch; !segments.isDone && result.failures <= allowedFailures; overlap = undefined) {
    const segment = {
      rows: segments.next(),
      earlier: result,
      refused,
      allowedFailures: allowedFailures - result.failures,
    };
    try {
      const written = await inSavepoint(connection, () => writeSegment(target, segment, overlap));
      result.append(segment.rows, written);
      segments.written(written.outcomes.length);
    } catch (thrown) {
      if (thrown instanceof RecordsRefused && learnFrom(thrown, segments, segment.rows, refused)) continue;
      const error = thrown instanceof RecordsRefused ? thrown.cause : thrown;
      if (!isRefusal(error) && !(error instanceof TooManySimulations)) throw error;
      // With an overlap, the error may be that of the next batch's lookups.
      if (segments.refused(error, overlap === undefined))
        for (const row of segment.rows) result.add(row, failed(row.fault ?? faultOf(error, row)));
    }
  }
  return result;
}

/** Returns whether the refusal has told anything new, so that the rows are worth another try. */
function learnFrom(
  { errors, isCertain }: RecordsRefused,
  segments: Segments,
  rows: readonly WriteRow[],
  refused: RefusedValues,
): boolean {
  if (unitEnd(rows, 0) === rows.length) return false;
  if (isCertain && !rows.some(({ joinsNext }) => joinsNext))
    return [...errors].filter(([record, error]) => refused.add(record, error)).length > 0;
  const numbers = new Set([...errors.keys()].flatMap((record) => record.rows ?? []));
  const suspects = rows.filter(({ row }) => numbers.has(row));
  segments.isolate(suspects);
  return suspects.length > 0;
}

function lockWrittenTables({ connection, writePlan }: WriteContext, exclusive: boolean): void {
  const locks = writePlan.tables
    .filter(({ written }) => written)
    .map(({ type, unguarded }) => ({ table: type.spec.table, exclusive: exclusive || unguarded }))
    .sort((a, b) => (a.table < b.table ? -1 : 1));
  if (locks.length > 0) unawaited(lockTables(connection, locks));
}

async function writeSegment(target: WriteContext, segment: Segment, overlap?: Overlap): Promise<WriteResult> {
  const { connection, flushSettings, lookupSources } = target;
  const { tables, result } = await simulate(target, segment, overlap?.planned);
  const isWhole = result.outcomes.length === segment.rows.length && !tables.sealed;
  const writes = tables.changed.some((records) => records.length > 0);
  const planner =
    overlap && writes && isWhole && !lookupSources.waiting ? await NextBatchPlanner.of(target, overlap) : undefined;
  const flush = new Flush(connection, tables, flushSettings, planner);
  await flush.run().finally(() => planner?.stop());
  for (const warning of flush.warnings) result.warnings.add(warning);
  for (const { table, rows } of flush.redundant) result.count(table.type.name, 0, -[rows ?? []].flat().length);
  planner?.handOver();
  return result;
}

/** After this many simulations that guessed wrong, fewer rows at a time is the faster way. */
const MOST_SIMULATIONS = 12;

class TooManySimulations extends Error {}

/** Simulates the rows again and again, until the database confirms every guess and every record that the simulation used. */
async function simulate(target: WriteContext, segment: Segment, planned?: NextBatchPlan): Promise<Simulation> {
  let simulation = planned?.takeFor(target, segment) ?? (await simulateAfresh(target, segment));
  for (let count = 1; ; count++) {
    // Together, since the guesses are mostly right.
    const [guessedRight, isConfirmed] = await allDone([simulation.lookups.verify(), recheckLookups(simulation)]);
    if (guessedRight && isConfirmed) return simulation;
    if (count >= MOST_SIMULATIONS && unitEnd(segment.rows, 0) < segment.rows.length) throw new TooManySimulations();
    simulation = isConfirmed
      ? new Simulation(target.writePlan, simulation.lookups, segment)
      : await simulateAfresh(target, segment);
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
  if (isDatabaseError(error)) return refusal(error, graph);
  return { code: 'constraint', field: null, message: messageOf(error), cause: messageOf(error) };
}
