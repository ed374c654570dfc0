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

/**
 * Saves the rows that waited for the end of the file, in an order that works, and fails the rest. A row fails only
 * when a whole pass has saved nothing: first those that nothing could help, since others may be held behind them.
 */
export async function saveWaitingRows(job: LedgerJob): Promise<void> {
  let run = await job.runtime.watcher.current(job.ticket.run);
  // Until every row has been tried once more, what it needs may well have been saved by a row that never waited.
  let needsAreFresh = false;
  let stuck = false;
  while (isCurrent(run, job.ticket) && run.waiting > 0) {
    const graph = new WaitingGraph();
    await job.runtime.transaction((ledger) => eachSignature(ledger, job.ticket.run, graph.add.bind(graph)));
    const before: number = run.waiting;
    const unsatisfiable = needsAreFresh ? graph.unsatisfiable() : [];
    const singly = (indexes: readonly number[]): Unit[] => indexes.map((index) => [index]);
    if (!stuck) run = await pass(job, graph, graph.order(unsatisfiable), false);
    else {
      run = await pass(job, graph, singly(unsatisfiable), true);
      if (run?.waiting === before) run = await pass(job, graph, singly([...graph.rows.keys()]), true);
    }
    stuck = needsAreFresh && run?.waiting === before;
    needsAreFresh = true;
  }
}

/** Tries the units in order, a batch of them to a transaction. */
async function pass(
  job: LedgerJob,
  graph: WaitingGraph,
  units: Iterable<Unit>,
  lastChance: boolean,
): Promise<Run | undefined> {
  const { pinned } = await job.contexts.of(job.ticket);
  const groups = new FileGroups(pinned);
  let step: Unit[] = [];
  let [files, rows, bytes]: [readonly number[], number, number] = [[0], 0, 0];
  for (const indexes of units) {
    const whole = indexes.map((index) => graph.rows[index]!);
    for (const index of indexes) bytes += graph.bytes[index]!;
    for (const unit of groups.filesFor(whole) ? [whole] : whole.map((row) => [row])) {
      const own = groups.filesFor(unit)!;
      if (step.length > 0 && (own !== files || rows >= pinned.batchSize || bytes >= job.runtime.settings.batchBytes)) {
        const run = await saveStep(job, files, step, lastChance);
        if (!isCurrent(run, job.ticket)) return run;
        [step, rows, bytes] = [[], 0, indexes.reduce((sum, index) => sum + graph.bytes[index]!, 0)];
      }
      step.push(unit);
      files = own;
      rows += unit.length;
    }
  }
  return saveStep(job, files, step, lastChance);
}

async function saveStep(
  job: LedgerJob,
  files: readonly number[],
  units: readonly Unit[],
  lastChance: boolean,
): Promise<Run | undefined> {
  if (job.signal.aborted) throw new Requeue(0);
  const context = await job.contexts.of(job.ticket);
  const tables = context.tablesOf(files);
  const unitOf = new Map(units.flatMap((unit) => unit.map((row) => [row, unit])));
  return inTurn(job, async (ledger, run) => {
    const began = performance.now();
    const stored = await waitingRows(ledger, run.id, units.flat());
    if (stored.length === 0) return undefined;
    const rows = stored.map(({ row, payload }, index): QueuedRow => {
      const joinsNext = unitOf.get(row) === unitOf.get(stored[index + 1]?.row ?? -1);
      return { ...tables.decode(JSON.parse(payload))[0]!, joinsNext, lastChance };
    });
    const release = (done: readonly number[]): Promise<void> => deleteWaiting(ledger, run.id, done);
    const { handled, changes } = await saveRows(job, context, ledger, run, {
      tables,
      rows,
      cellsOf: ownCells,
      release,
    });
    const waiting = changes.waiting - handled;
    unawaited(
      insertBatch(ledger, run.id, run.waiting - waiting, { read: 0, build: 0, write: performance.now() - began }),
    );
    return { ...changes, waiting };
  });
}
