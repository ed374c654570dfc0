// The writer's first step: applies a segment's rows in order to simulated tables, and gives each row its outcome. It
// never waits for the database. Where it needs an answer it takes the guess of `Lookups`, which is verified afterwards.

import { RowError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import type { Lookups } from '../lookup/lookups.js';
import { failed, type Outcome, SAVED, SKIPPED, WriteResult, type WriteRow } from '../outcomes.js';
import type { WritePlan } from '../plan/write-plan.js';
import { recordOf } from '../state/node-state.js';
import { listedKey, type RecordValues, sameValue, type SimulatedRecord } from '../state/records.js';
import { rememberValues } from '../state/saved-values.js';
import { RowApplier, TargetExists } from './apply-row.js';
import type { RefusedValues } from './refused-values.js';
import { type Segment, unitEnd } from './segment.js';
import { signaturesOf, targetSignatures } from './signatures.js';
import { MustFlush, SimulatedTables } from './tables.js';

/**
 * Applies rows one at a time, for as long as their changes can be written together. The constructor does all the work.
 */
export class Simulation {
  readonly tables: SimulatedTables;
  readonly result = new WriteResult();

  private readonly earlier: WriteResult;
  private readonly refused?: RefusedValues;

  constructor(
    writePlan: WritePlan,
    readonly lookups: Lookups,
    segment: Segment,
  ) {
    this.tables = new SimulatedTables(writePlan, lookups);
    this.earlier = segment.earlier;
    this.refused = segment.refused;
    this.run(segment);
  }

  /** Stops early at a row that cannot be merged, or once more than `allowedFailures` rows have failed. */
  private run({ rows, allowedFailures }: Segment): void {
    const { tables, result } = this;
    try {
      while (result.outcomes.length < rows.length && result.failures <= allowedFailures && !tables.sealed) {
        const start = result.outcomes.length;
        const row = rows[start]!;
        if (row.joinsNext) this.applyCycle(rows.slice(start, unitEnd(rows, start)));
        else result.add(row, this.applyRow(row));
        tables.endUnit();
      }
    } catch (error) {
      if (!(error instanceof MustFlush)) throw error;
      tables.rollBack();
    }
  }

  private applyRow(row: WriteRow): Outcome {
    if (row.fault) return failed(row.fault);
    if (!row.graph) return SKIPPED;
    const applier = new RowApplier(this.tables, row.graph);
    const mark = this.tables.log.length;
    const error = attempt(() => {
      applier.apply();
      let madeProgress = true;
      while (!applier.isComplete && madeProgress) madeProgress = applier.retry();
      if (!applier.isComplete) return;
      applier.validate();
      this.refused?.check(applier.graph, applier.writes);
    });
    const held = this.isHeld(row, applier);
    if (!error && !held && applier.isComplete) {
      this.noteSaved(row, applier);
      return SAVED;
    }

    if (error instanceof TargetExists) listKey(this.result.existing, error.record);
    const missesReference = !error && !applier.isComplete;
    const waits = missesReference ? !row.lastChance : held;
    let outcome: Outcome;
    if (waits) outcome = { kind: 'waiting', signatures: signaturesOf(applier, this.tables.writePlan) };
    else if (error instanceof TargetExists) outcome = SKIPPED;
    else outcome = failed(error ?? applier.obstacle);
    this.tables.rollBack(mark);
    return outcome;
  }

  /**
   * Applies rows that refer to each other. They are applied in file order, and their open references are closed at the
   * end.
   */
  private applyCycle(rows: readonly WriteRow[]): void {
    const { tables } = this;
    const applied = new Map<WriteRow, RowApplier>();
    const faults = new Map<WriteRow, RowError>();
    for (const row of rows) {
      if (!row.graph || row.fault) continue;
      const applier = new RowApplier(tables, row.graph);
      const mark = tables.log.length;
      const error = attempt(() => {
        applier.apply();
        applier.validate();
      });
      if (error) {
        faults.set(row, error);
        tables.rollBack(mark);
      } else {
        applied.set(row, applier);
      }
    }

    const held = [...applied].some(([row, applier]) => this.isHeld(row, applier));
    const isClosed = !held && closeCycle(applied, faults);
    if (isClosed) for (const [row, applier] of applied) this.noteSaved(row, applier);
    else tables.rollBack();
    // The rows of a broken cycle are tried alone, which tells what each of them is waiting for.
    for (const row of rows) {
      const fault = row.fault ?? faults.get(row);
      if (fault instanceof TargetExists) {
        listKey(this.result.existing, fault.record);
        this.result.add(row, isClosed ? SKIPPED : this.applyRow(row));
      } else if (fault) {
        this.result.add(row, failed(fault));
      } else {
        this.result.add(row, isClosed ? SAVED : this.applyRow(row));
      }
    }
  }

  /** Whether an earlier row for the same target is waiting. If so, this row must wait too, to keep their order. */
  private isHeld({ row }: WriteRow, applier: RowApplier): boolean {
    const { lookups, earlier, result } = this;
    if (!lookups.sources.waiting && earlier.firstWaitingRows.size + result.firstWaitingRows.size === 0) return false;
    const firsts = targetSignatures(applier).flatMap((target) => [
      lookups.firstWaiting(target),
      earlier.firstWaitingRows.get(target) ?? Infinity,
      result.firstWaitingRows.get(target) ?? Infinity,
    ]);
    return firsts.some((first) => first < row);
  }

  /**
   * Adds a saved row's effects to the result. A record counts once for a row, however many of the row's nodes wrote to
   * it.
   */
  private noteSaved({ row }: WriteRow, { graph, writes, unkeyed, warnings, referred }: RowApplier): void {
    if (this.tables.writePlan.watched.length > 0) {
      for (const node of graph) {
        listKey(this.result.matched, recordOf(node) ?? (node.shape.onDemand ? node.applied?.record : undefined));
      }
      for (const record of referred ?? []) listKey(this.result.matched, record);
    }
    if (this.tables.writePlan.wholeRecords) for (const node of graph) rememberValues(node);
    const seen = writes.length > 1 ? new Set<SimulatedRecord>() : undefined;
    for (const { record, before } of writes) {
      if (seen?.has(record)) continue;
      seen?.add(record);
      if (before && !differs(record, before)) continue;
      this.result.count(record.table.type.name, before ? 0 : 1, before ? 1 : 0);
      if (Array.isArray(record.rows)) record.rows.push(row);
      else record.rows = record.rows === undefined ? row : [record.rows, row];
      if (this.tables.writePlan.sampled) this.result.sample.note(row, record, before);
    }
    if (warnings) for (const warning of warnings) this.result.warn(warning);
    if (unkeyed) for (const type of unkeyed) this.result.unkeyed.add(type.name);
  }
}

/**
 * Resolves what the rows of a cycle left open, and returns whether all of it could be resolved. Adds any error to
 * `faults`.
 */
function closeCycle(applied: ReadonlyMap<WriteRow, RowApplier>, faults: Map<WriteRow, RowError>): boolean {
  let open = [...applied].filter(([, applier]) => !applier.isComplete);
  let madeProgress = true;
  while (open.length > 0 && madeProgress) {
    madeProgress = false;
    for (const [row, applier] of open) {
      const error = attempt(() => {
        const helped = applier.retry();
        madeProgress ||= helped;
        applier.validate();
      });
      if (error) {
        faults.set(row, error);
        return false;
      }
    }
    open = open.filter(([, applier]) => !applier.isComplete);
  }
  return open.length === 0;
}

function differs(record: SimulatedRecord, before: RecordValues): boolean {
  return record.table.type.columns.some(
    (column) => !sameValue(column, before[column.index], record.values[column.index]),
  );
}

/** Runs `work`, and returns the `RowError` that it throws, if any. */
function attempt(work: () => void): RowError | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof RowError) return error;
    throw error;
  }
}

/** Adds a stored record's key to its table's list, if the plan watches that table. */
function listKey(lists: Map<string, Set<string>>, record: SimulatedRecord | undefined): void {
  if (!record?.stored || !record.table.listedBy) return;
  const key = listedKey(record.table.listedBy, record.stored);
  getOrAdd(lists, record.table.type.spec.table, () => new Set<string>()).add(key);
}
