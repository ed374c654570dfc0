// Applies a migration's `absent` at the end of a run: changes or deletes the records that no row has matched. It works
// in steps, each of which commits with its journal entries. After a crash it starts again, and finds less to do.

import { findingsOf, type RunChanges } from '../../ledger/runs/runs.js';
import { deleteKeyLists, nextKeys } from '../../ledger/writes/key-lists.js';
import { message } from '../../messages/catalogue.js';
import { lockTables } from '../../postgres/statements/changes.js';
import { Requeue } from '../../queues/requeue.js';
import { absentList } from '../../run/absent-lists.js';
import { leadingFileOf, typeOfRule } from '../../run/absent-rule.js';
import { onTables } from '../../run/tables.js';
import type { LedgerJob } from '../context/job.js';
import type { RunContext } from '../context/run-context.js';
import { recordsAfter, sampleAfter } from '../write/totals.js';
import { inTurn, type Turn } from '../write/turn.js';
import { writeContextOf } from '../write/write-context.js';
import { type AbsentChanges, changeAbsent, type LeftAbsent } from './change.js';
import { type AbsentWork, findDueRules, laterWriter, type NumberedRule } from './due-rules.js';

const MOST_LISTED = 1000;

/** What one pass over all the due rules has done. */
interface Pass {
  hasChangedAny: boolean;
  leftCount: number;
  /** The first of the records that had to be left. */
  readonly left: LeftAbsent[];
}

/** What one transaction has found or done for a rule. */
type StepOutcome =
  | { readonly kind: 'changed'; readonly lastListId: number; readonly changes: AbsentChanges }
  | { readonly kind: 'overtaken'; readonly laterRun: string }
  | { readonly kind: 'finished' };

export async function applyAbsent(job: LedgerJob): Promise<void> {
  const context = await job.contexts.of(job.ticket);
  if (context.pinned.absent.length === 0) return;
  const work = await resultInTurn(job, context, async (turn) => ({ result: await findDueRules(turn) }));
  if (!work) return;

  // A deletion can free a record that an earlier step had to leave, so passes go on for as long as they achieve
  // anything.
  let pass: Pass | undefined;
  do {
    pass = await makePass(job, context, work);
    if (!pass) return;
  } while (pass.leftCount > 0 && pass.hasChangedAny);

  const { left, leftCount } = pass;
  if (left[0]) work.warnings.push(message('absent-records-left', { count: leftCount, reason: left[0].reason }));
  await inTurn(job, async (ledger, run) => {
    await deleteKeyLists(ledger, run.id);
    const findings = findingsOf(run);
    // Setting `left`, even to an empty list, records that `absent` is done.
    return { findings: JSON.stringify({ ...findings, left, warnings: [...findings.warnings, ...work.warnings] }) };
  });
}

/** Goes once through the absent records of every due rule. Returns undefined if the run has been stopped meanwhile. */
async function makePass(job: LedgerJob, context: RunContext, work: AbsentWork): Promise<Pass | undefined> {
  const pass: Pass = { hasChangedAny: false, leftCount: 0, left: [] };
  for (const due of work.rules) {
    let step = await takeStep(job, context, due, 0);
    while (step?.kind === 'changed') {
      const { counts, left } = step.changes;
      pass.hasChangedAny ||= counts.size > 0;
      pass.leftCount += left.length;
      pass.left.push(...left.slice(0, MOST_LISTED - pass.left.length));
      step = await takeStep(job, context, due, step.lastListId);
    }
    if (!step) return undefined;
    if (step.kind === 'overtaken') {
      work.rules.delete(due);
      work.warnings.push(message('absent-overtaken', { run: step.laterRun, table: due.rule.table, hasBegun: true }));
    }
  }
  return pass;
}

/** Acts on the piece of a rule's list that follows `afterListId`. Returns undefined if the run has been stopped. */
function takeStep(
  job: LedgerJob,
  context: RunContext,
  { rule, index }: NumberedRule,
  afterListId: number,
): Promise<StepOutcome | undefined> {
  if (job.signal.aborted) throw new Requeue(0);
  const tables = context.compiled.tablesOf([leadingFileOf(rule)]);
  const type = typeOfRule(tables.model, rule);
  return resultInTurn<StepOutcome>(job, context, async (turn) => {
    const { ledger, run } = turn;
    const piece = await nextKeys(ledger, run.id, absentList(index), afterListId);
    if (!piece) return { result: { kind: 'finished' } };
    // Runs go side by side, so another may have begun to match these records since the last step. Every batch holds a
    // lock on the tables that it may write. Taking that lock alone lets a batch under way commit, so that it can be
    // seen, and keeps further batches out until this step has committed. A dry run changes nothing, and so needs no
    // lock.
    if (!run.dry) await lockTables(ledger.connection, [{ table: type.spec.table, exclusive: true }]);
    const laterRun = await laterWriter(turn, rule);
    if (laterRun) return { result: { kind: 'overtaken', laterRun } };

    const writeContext = writeContextOf(turn, tables);
    const changes = await onTables(writeContext.connection, context.pinned, tables.migration, () =>
      changeAbsent(writeContext, tables.migration.session, type, rule, piece.keys),
    );
    const counts = [...changes.counts].map(([table, absent]) => [table, { absent }] as const);
    return {
      result: { kind: 'changed', lastListId: piece.id, changes },
      runChanges: { records: recordsAfter(run, counts), sample: await sampleAfter(turn, tables, changes.sample) },
    };
  });
}

/** As `inTurn`, but returns the result of the work once it has committed. */
async function resultInTurn<T>(
  job: LedgerJob,
  context: RunContext,
  work: (turn: Turn) => Promise<{ result: T; runChanges?: RunChanges }>,
): Promise<T | undefined> {
  let outcome: T | undefined;
  await inTurn(job, async (ledger, run) => {
    const { result, runChanges } = await work({ job, context, ledger, run });
    outcome = result;
    return runChanges;
  });
  return outcome;
}
