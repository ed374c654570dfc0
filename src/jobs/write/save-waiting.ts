// A row that refers to a record which does not exist yet waits in the ledger for the end of the file. This file then
// saves the waiting rows in an order that works, and fails those that nothing can help.

import { insertBatch } from '../../ledger/runs/batches.js';
import type { Run } from '../../ledger/runs/runs.js';
import { deleteWaiting, eachSignature, waitingRows } from '../../ledger/writes/waiting-rows.js';
import { unawaited } from '../../postgres/sql.js';
import type { QueuedRow } from '../../queues/payloads.js';
import { Requeue } from '../../queues/requeue.js';
import { isCurrent, type LedgerJob } from '../context/job.js';
import { FileGroups } from './file-groups.js';
import { saveRows } from './save-rows.js';
import { ownCells } from './stored-cells.js';
import { inTurn } from './turn.js';
import { type Unit, WaitingGraph } from './waiting-graph.js';

/** Whether a row that still misses a reference waits on, or fails. */
type OnMiss = 'wait' | 'fail';

/**
 * Makes passes over the waiting rows until none is left. A row fails only once a whole pass has saved nothing. The rows
 * that no other row could help fail first, since later rows for the same target may only be held up behind them.
 */
export async function saveWaitingRows(job: LedgerJob): Promise<void> {
  let run = await job.runtime.watcher.current(job.ticket.run);
  // What a row lacked when it began to wait may since have been saved by a row that never waited. So the stored needs
  // can be trusted only after every row has been tried once more.
  let needsAreFresh = false;
  let isStuck = false;
  while (isCurrent(run, job.ticket) && run.waiting > 0) {
    const graph = new WaitingGraph();
    await job.runtime.transaction((ledger) => eachSignature(ledger, job.ticket.run, graph.add.bind(graph)));
    const waitingBefore: number = run.waiting;
    const unsatisfiable = needsAreFresh ? graph.unsatisfiable() : [];
    if (isStuck) {
      run = await makePass(job, graph, singly(unsatisfiable), 'fail');
      if (run?.waiting === waitingBefore) run = await makePass(job, graph, singly([...graph.rows.keys()]), 'fail');
    } else {
      run = await makePass(job, graph, graph.order(unsatisfiable), 'wait');
    }
    isStuck = needsAreFresh && run?.waiting === waitingBefore;
    needsAreFresh = true;
  }
}

function singly(indexes: readonly number[]): Unit[] {
  return indexes.map((index) => [index]);
}

/** The units that go into one transaction. Their rows are known by their numbers in the run. */
interface Step {
  /** The indexes of the files whose tables the rows are written to. */
  fileIndexes: readonly number[];
  readonly units: Unit[];
  rowCount: number;
  bytes: number;
}

function emptyStep(bytes = 0): Step {
  return { fileIndexes: [0], units: [], rowCount: 0, bytes };
}

/** Tries the units in order, a batch of them to a transaction. Their rows are known by their indexes in `graph`. */
async function makePass(
  job: LedgerJob,
  graph: WaitingGraph,
  units: Iterable<Unit>,
  onMiss: OnMiss,
): Promise<Run | undefined> {
  const { pinned } = await job.contexts.of(job.ticket);
  const groups = new FileGroups(pinned);
  let step = emptyStep();
  for (const indexes of units) {
    const bytes = graph.bytesOf(indexes);
    step.bytes += bytes;
    for (const { rows, fileIndexes } of groups.split(graph.rowsOf(indexes))) {
      const isFull = step.rowCount >= pinned.batchSize || step.bytes >= job.runtime.settings.batchBytes;
      if (step.units.length > 0 && (isFull || fileIndexes !== step.fileIndexes)) {
        const run = await saveStep(job, step, onMiss);
        if (!isCurrent(run, job.ticket)) return run;
        step = emptyStep(bytes);
      }
      step.units.push(rows);
      step.fileIndexes = fileIndexes;
      step.rowCount += rows.length;
    }
  }
  return saveStep(job, step, onMiss);
}

async function saveStep(job: LedgerJob, { fileIndexes, units }: Step, onMiss: OnMiss): Promise<Run | undefined> {
  if (job.signal.aborted) throw new Requeue(0);
  const context = await job.contexts.of(job.ticket);
  const tables = context.compiled.tablesOf(fileIndexes);
  const unitOf = new Map(units.flatMap((unit) => unit.map((row) => [row, unit])));
  return inTurn(job, async (ledger, run) => {
    const began = performance.now();
    const stored = await waitingRows(ledger, run.id, units.flat());
    if (stored.length === 0) return undefined;
    const rows = stored.flatMap(({ row, payload }, index): QueuedRow[] => {
      const joinsNext = unitOf.get(row) === unitOf.get(stored[index + 1]?.row ?? -1);
      const lastChance = onMiss === 'fail';
      return tables.decode(JSON.parse(payload)).map((decoded) => ({ ...decoded, joinsNext, lastChance }));
    });
    const { handledRows, changes } = await saveRows(
      { job, context, ledger, run },
      { tables, rows, cellsOf: ownCells, forgetEarlierOutcomes: (handled) => deleteWaiting(ledger, run.id, handled) },
    );
    // `saveRows` has counted the rows that must wait again, on top of all those that were waiting.
    const waiting = changes.waiting - handledRows.length;
    const times = { read: 0, build: 0, write: performance.now() - began };
    unawaited(insertBatch(ledger, run.id, run.waiting - waiting, times));
    return { ...changes, waiting };
  });
}
