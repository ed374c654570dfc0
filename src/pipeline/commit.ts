import type { Fault } from '../errors.js';
import { decodeGraph } from '../graph/wire.js';
import { insertFailures, type StoredFailure } from '../ledger/failed-rows.js';
import type { Ledger } from '../ledger/ledger.js';
import { lockRun, NOW, type Run, type RunChanges } from '../ledger/runs.js';
import { firstWaiting, insertWaiting } from '../ledger/waiting-rows.js';
import { isDeadlock } from '../postgres/errors.js';
import { setSearchPath } from '../postgres/sql.js';
import { counted } from '../text.js';
import type { WriteResult, WriteRow } from '../writer/outcomes.js';
import { writeRows } from '../writer/write-rows.js';
import { writeAndExtract } from './extraction.js';
import { isCurrent, type Job } from './job.js';
import type { BuiltBatch, BuiltRow } from './payloads.js';
import type { RunContext } from './run-context.js';

/** A row for the writer, with what the ledger needs should it fail or wait. */
export interface QueuedRow extends WriteRow {
  readonly built: BuiltRow;
  readonly shapes: readonly string[];
}

export function decodeRows(context: RunContext, { shapes, rows }: BuiltBatch): QueuedRow[] {
  const revived = shapes.map((described) => context.shape(described));
  return rows.map((built) => {
    const [row, , cells, result] = built;
    const graph = Array.isArray(result) ? decodeGraph(result, revived, cells) : undefined;
    const fault = graph || !result ? undefined : (result as Fault);
    return { row, graph, fault, built, shapes };
  });
}

/** Runs `work` in a transaction under the run's lock, unless another delivery of the job has had its turn. */
export async function inTurn(
  { site, ticket }: Job,
  work: (ledger: Ledger, run: Run) => Promise<Run>,
): Promise<Run | undefined> {
  const after = await site.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    return isCurrent(run, ticket) && run.cursor === ticket.after ? work(ledger, run) : undefined;
  });
  if (after) site.watcher.saw(after);
  else site.watcher.forget(ticket.run);
  return after;
}

/**
 * Writes rows, and records those that fail or wait. `release` is told the rows that have an outcome, to remove their
 * earlier entries. Returns how many they are, which is fewer than all only if the run must stop.
 */
export async function saveRows(
  { setbacks }: Job,
  context: RunContext,
  ledger: Ledger,
  run: Run,
  rows: readonly QueuedRow[],
  release: (rows: readonly number[]) => Promise<void>,
): Promise<{ handled: number; changes: RunChanges & Pick<Run, 'waiting'> }> {
  // Triggers look for tables on the search path too.
  await setSearchPath(ledger.connection, context.pinned.searchPath);
  const numbers = rows.map(({ row }) => row);
  const write = (): Promise<WriteResult> =>
    writeRows(ledger.connection, context.layout, rows, {
      allowedFailures: run.failure_limit === null ? undefined : run.failure_limit - run.failed,
      namedIds: context.pinned.namedIds,
      heldLookup: run.waiting > 0 ? (signatures) => firstWaiting(ledger, run.id, signatures, numbers) : undefined,
      alone: setbacks.some(isDeadlock),
    });
  const result = await (context.pinned.extracts
    ? writeAndExtract(ledger, run.id, await context.builder(), rows, write)
    : write());
  const handled = result.outcomes.length;
  await release(numbers.slice(0, handled));

  const failures: StoredFailure[] = [];
  const waiting: Parameters<typeof insertWaiting>[2][number][] = [];
  result.outcomes.forEach((outcome, index) => {
    const { row, built, shapes } = rows[index]!;
    if (outcome.kind === 'failed') failures.push({ ...outcome.fault, row, line: built[1], cells: built[2] });
    if (outcome.kind !== 'waiting') return;
    const alone: BuiltBatch = { shapes, rows: [built] };
    waiting.push({ row, payload: JSON.stringify(alone), signatures: outcome.signatures });
  });
  await insertFailures(ledger, run.id, failures);
  await insertWaiting(ledger, run.id, waiting);
  return { handled, changes: { ...totalsAfter(run, result), waiting: run.waiting + waiting.length } };
}

function totalsAfter(run: Run, result: WriteResult): RunChanges {
  const count = (kind: string): number => result.outcomes.filter((outcome) => outcome.kind === kind).length;
  const records = new Map(Object.entries(run.records));
  for (const [type, { created, updated }] of result.records) {
    const before = records.get(type);
    records.set(type, { created: created + (before?.created ?? 0), updated: updated + (before?.updated ?? 0) });
  }
  const failed = run.failed + result.failures;
  const reason = `${counted(failed, 'row')} failed, which is more than --max-failures allows`;
  return {
    saved: run.saved + count('saved'),
    skipped: run.skipped + count('skipped'),
    failed,
    records: Object.fromEntries(records),
    unkeyed: [...new Set([...run.unkeyed, ...result.unkeyed])],
    ...(failed > (run.failure_limit ?? Infinity) && { state: 'stopped', reason, ended_at: NOW }),
  };
}
