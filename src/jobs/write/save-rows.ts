import { GraphEncoder } from '../../graph/flat/wire.js';
import { insertFailures, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run, RunChanges } from '../../ledger/runs/runs.js';
import { insertWaiting, type NewWaitingRow } from '../../ledger/writes/waiting-rows.js';
import type { Cell } from '../../migrate/cells/source-row.js';
import { unawaited } from '../../postgres/sql.js';
import type { BuiltBatch, QueuedRow } from '../../queues/payloads.js';
import { listMatchedKeys } from '../../run/absent-lists.js';
import type { RunTables } from '../../run/run-tables.js';
import { onTables } from '../../run/tables.js';
import type { Overlap } from '../../writer/next-batch.js';
import type { Outcome, WriteResult } from '../../writer/outcomes.js';
import { writeRows } from '../../writer/write-rows.js';
import type { LedgerJob } from '../context/job.js';
import type { RunContext } from '../context/run-context.js';
import { writeAndExtract } from './extraction.js';
import { withOtherFaults } from './other-faults.js';
import type { CellsOf } from './stored-cells.js';
import { findingsAfter, sampleAfter, totalsAfter } from './totals.js';
import { writeContextOf } from './write-context.js';

function waitingPayload({ row, line, graph }: QueuedRow, cells: readonly Cell[]): string {
  const encoder = new GraphEncoder();
  const rows = [[row, line, encoder.encode(graph!), cells] as const];
  return JSON.stringify({ shapes: encoder.shapes, nodes: encoder.nodes, rows } satisfies BuiltBatch);
}

interface RowsToSave {
  readonly tables: RunTables;
  readonly rows: readonly QueuedRow[];
  readonly cellsOf: CellsOf;
  /** Told the rows that have an outcome, to remove their earlier entries from the ledger. */
  readonly release: (rows: readonly number[]) => Promise<void>;
  readonly overlap?: Overlap;
}

/** Writes rows, and records those that fail or wait. Fewer than all are handled only if the run must stop. */
export async function saveRows(
  job: LedgerJob,
  context: RunContext,
  ledger: Ledger,
  run: Run,
  { tables, rows, cellsOf, release, overlap }: RowsToSave,
): Promise<{ handled: number; changes: RunChanges & Pick<Run, 'waiting'> }> {
  const target = writeContextOf(context, tables, ledger, run, rows);
  const allowedFailures = run.failure_limit === null ? undefined : run.failure_limit - run.failed;
  const batch = { rows, allowedFailures, exclusive: job.deadlocked };
  const write = (overlapping?: Overlap): Promise<WriteResult> =>
    onTables(target.connection, context.pinned, tables.migration, () =>
      writeRows(target, { ...batch, overlap: overlapping }),
    );
  // An extract hook can have the batch written again, so it overlaps with no other.
  const result = await (context.pinned.extracts
    ? writeAndExtract(ledger, run, context, { rows, cellsOf }, write)
    : write(overlap));

  const handled = rows.slice(0, result.outcomes.length);
  const { failures, waiting } = await unsavedRows(cellsOf, handled, result.outcomes);
  const diagnosed = await withOtherFaults(context, tables, target, failures);
  const sample = await sampleAfter(run, result.sample, context, tables);
  unawaited(release(handled.map(({ row }) => row)));
  listMatchedKeys(ledger, run.id, result);
  unawaited(insertFailures(ledger, run.id, diagnosed));
  unawaited(insertWaiting(ledger, run.id, waiting));
  return {
    handled: handled.length,
    changes: {
      ...totalsAfter(run, result),
      sample,
      findings: findingsAfter(run, result.warnings.values(), context.readByShims),
      waiting: run.waiting + waiting.length,
    },
  };
}

/** The rows that failed or wait, with their cells, as the ledger keeps them. */
async function unsavedRows(
  cellsOf: CellsOf,
  rows: readonly QueuedRow[],
  outcomes: readonly Outcome[],
): Promise<{ failures: StoredFailure[]; waiting: NewWaitingRow[] }> {
  const unsaved = [...outcomes.keys()].filter(
    (at) => outcomes[at]!.kind === 'failed' || outcomes[at]!.kind === 'waiting',
  );
  const stored = await cellsOf(unsaved.map((at) => rows[at]!));
  const [failures, waiting]: [StoredFailure[], NewWaitingRow[]] = [[], []];
  for (const at of unsaved) {
    const [outcome, { row, line }] = [outcomes[at]!, rows[at]!];
    const cells = stored.get(row)!;
    if (outcome.kind === 'failed') failures.push({ ...outcome.fault, row, line, cells });
    if (outcome.kind === 'waiting')
      waiting.push({ row, payload: waitingPayload(rows[at]!, cells), signatures: outcome.signatures });
  }
  return { failures, waiting };
}
