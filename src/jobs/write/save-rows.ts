// Gives rows to the writer, and puts what became of each into the ledger, all within one transaction. Both ordinary
// batches and the rows that have waited for the end of the file come through here.

import { GraphEncoder } from '../../graph/flat/wire.js';
import { insertFailures, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import type { Run, RunChanges } from '../../ledger/runs/runs.js';
import { insertWaiting, type NewWaitingRow } from '../../ledger/writes/waiting-rows.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import { unawaited } from '../../postgres/sql.js';
import type { BuiltBatch, BuiltRow, QueuedRow } from '../../queues/payloads.js';
import { listMatchedKeys } from '../../run/absent-lists.js';
import type { RunTables } from '../../run/run-tables.js';
import { onTables } from '../../run/tables.js';
import type { Overlap } from '../../writer/next-batch.js';
import type { Outcome, WriteResult } from '../../writer/outcomes.js';
import { writeRows } from '../../writer/write-rows.js';
import { writeAndExtract } from './extraction.js';
import { withOtherFaults } from './other-faults.js';
import type { CellsOf } from './stored-cells.js';
import { findingsAfter, sampleAfter, totalsAfter } from './totals.js';
import type { Turn } from './turn.js';
import { writeContextOf } from './write-context.js';

interface RowsToSave {
  readonly tables: RunTables;
  readonly rows: readonly QueuedRow[];
  readonly cellsOf: CellsOf;
  /** Called with the numbers of the rows that have an outcome, to remove what the ledger held of them until now. */
  readonly forgetEarlierOutcomes: (handledRows: readonly number[]) => Promise<void>;
  readonly overlap?: Overlap;
}

interface SavedRows {
  /**
   * The numbers of the rows that have an outcome. That is all the rows, unless too many failed and the run must stop.
   */
  readonly handledRows: readonly number[];
  readonly changes: RunChanges & Pick<Run, 'waiting'>;
}

export async function saveRows(
  turn: Turn,
  { tables, rows, cellsOf, forgetEarlierOutcomes, overlap }: RowsToSave,
): Promise<SavedRows> {
  const { job, context, ledger, run } = turn;
  const writeContext = writeContextOf(turn, tables, rows);
  const allowedFailures = run.failure_limit === null ? undefined : run.failure_limit - run.failed;
  const write = (overlapping?: Overlap): Promise<WriteResult> =>
    onTables(writeContext.connection, context.pinned, tables.migration, () =>
      writeRows(writeContext, { rows, allowedFailures, exclusive: job.deadlocked, overlap: overlapping }),
    );
  // An extract hook can have the batch written again, so such a batch overlaps with no other.
  const result = await (context.pinned.extracts ? writeAndExtract(turn, rows, cellsOf, write) : write(overlap));

  const { failures, waiting } = await unsavedRows(rows, result.outcomes, cellsOf);
  const diagnosed = await withOtherFaults(context, tables, writeContext, failures);
  const sample = await sampleAfter(turn, tables, result.sample);
  const handledRows = rows.slice(0, result.outcomes.length).map(({ row }) => row);
  unawaited(forgetEarlierOutcomes(handledRows));
  listMatchedKeys(ledger, run.id, result);
  unawaited(insertFailures(ledger, run.id, diagnosed));
  unawaited(insertWaiting(ledger, run.id, waiting));
  return {
    handledRows,
    changes: {
      ...totalsAfter(run, result),
      sample,
      findings: findingsAfter(run, result.warnings.values(), context.readByShims),
      waiting: run.waiting + waiting.length,
    },
  };
}

/** The rows that failed or must wait, with their cells, as the ledger keeps them. */
async function unsavedRows(
  rows: readonly QueuedRow[],
  outcomes: readonly Outcome[],
  cellsOf: CellsOf,
): Promise<{ failures: StoredFailure[]; waiting: NewWaitingRow[] }> {
  const unsaved: { queued: QueuedRow; outcome: Outcome }[] = [];
  outcomes.forEach((outcome, index) => {
    if (outcome.kind === 'failed' || outcome.kind === 'waiting') unsaved.push({ queued: rows[index]!, outcome });
  });
  const cellsByRow = await cellsOf(unsaved.map(({ queued }) => queued));

  const failures: StoredFailure[] = [];
  const waiting: NewWaitingRow[] = [];
  for (const { queued, outcome } of unsaved) {
    const { row, line } = queued;
    const cells = cellsByRow.get(row)!;
    if (outcome.kind === 'failed') failures.push({ ...outcome.fault, row, line, cells });
    if (outcome.kind === 'waiting')
      waiting.push({ row, payload: waitingPayload(queued, cells), signatures: outcome.signatures });
  }
  return { failures, waiting };
}

/** A waiting row is kept as a built batch of one row, so that its shims are not called a second time. */
function waitingPayload({ row, line, graph }: QueuedRow, cells: readonly Cell[]): string {
  const encoder = new GraphEncoder();
  const built: BuiltRow = [row, line, encoder.encode(graph!), cells];
  return JSON.stringify({ shapes: encoder.shapes, nodes: encoder.nodes, rows: [built] } satisfies BuiltBatch);
}
