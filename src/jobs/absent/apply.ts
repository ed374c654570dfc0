import { refusal } from '../../errors.js';
import { deleteKeyLists, nextKeys } from '../../ledger/writes/key-lists.js';
import type { Ledger } from '../../ledger/ledger.js';
import { findingsOf, laterRuns } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { scopesOverlap } from '../../operations/prepare/absent-gaps.js';
import { typeOfRule } from '../../operations/prepare/absent-rules.js';
import { Requeue } from '../../queues/requeue.js';
import { absentList, compareKeys } from '../../run/absent-lists.js';
import { type AbsentRule, type Pinned, readPinned } from '../../run/pinned.js';
import { onTables } from '../../run/tables.js';
import type { LedgerJob } from '../context/job.js';
import type { RunContext } from '../context/run-context.js';
import { recordsAfter, sampleAfter } from '../write/totals.js';
import { inTurn } from '../write/turn.js';
import { writeContextOf } from '../write/write-context.js';
import { type AbsentChanges, deleteAbsent, recordsToChange, updateAbsent } from './change.js';
import { spareDismissed } from './dismissed.js';

/** More than both of these looks like a file that is cut off. */
const FEW_RECORDS = 10;
const USUAL_SHARE = 1 / 5;
const MOST_LISTED = 1000;

/**
 * Acts on the records that no row has matched, once every row is saved or skipped. Each step commits with its journal.
 * After a crash it starts again, and finds less to do.
 */
export async function applyAbsent(job: LedgerJob): Promise<void> {
  const context = await job.contexts.of(job.ticket);
  const { absent } = context.pinned;
  if (absent.length === 0) return;
  let warnings: Message[] | undefined;
  const due = new Set<number>();
  await inTurn(job, async (ledger, run) => {
    if (run.failed > 0 || findingsOf(run).left) return undefined;
    warnings = [];
    due.clear();
    await deleteKeyLists(ledger, run.id, 'absent/');
    const spared = await spareDismissed(context, ledger, run);
    warnings.push(...spared.warnings);
    for (const [index, rule] of absent.entries()) {
      const later = await laterWriter(ledger, run.id, context.pinned, rule);
      if (later) warnings.push(message('absent-overtaken', { run: later, table: rule.table, hasBegun: false }));
      else due.add(await checkExtent(context, ledger, run.id, index, spared.untold.get(rule.relation)));
    }
    return undefined;
  });
  if (!warnings) return;

  let left: AbsentChanges['left'];
  let [leftCount, changed] = [0, 0];
  // A deletion can free a record that an earlier step had to leave.
  do {
    [left, leftCount, changed] = [[], 0, 0];
    for (const index of due) {
      for (let after: number | undefined = 0; after !== undefined; ) {
        const step = await changeSome(job, context, index, after);
        if (!step) return;
        if (step.later) {
          due.delete(index);
          warnings.push(message('absent-overtaken', { run: step.later, table: absent[index]!.table, hasBegun: true }));
        }
        after = step.after;
        changed += step.changes?.counts.size ?? 0;
        leftCount += step.changes?.left.length ?? 0;
        left = [...left, ...(step.changes?.left ?? [])].slice(0, MOST_LISTED);
      }
    }
  } while (leftCount > 0 && changed > 0);

  if (leftCount > 0) warnings.push(message('absent-records-left', { count: leftCount, reason: left[0]!.reason }));
  await inTurn(job, async (ledger, run) => {
    await deleteKeyLists(ledger, run.id);
    const findings = findingsOf(run);
    return {
      findings: JSON.stringify({ ...findings, left, warnings: [...findings.warnings, ...warnings!] }),
    };
  });
}

/** A run that has since written the table in the same scope, or found it right, knows better what is absent. */
async function laterWriter(
  ledger: Ledger,
  id: string,
  pinned: Pinned,
  { table, files }: AbsentRule,
): Promise<string | undefined> {
  const ours = pinned.files[files[0]!]!.scope;
  for (const run of await laterRuns(ledger, id)) {
    const { files: theirs, absent, searchPath } = await readPinned(ledger, run.id);
    const overlapping = theirs.filter(({ scope }) => scopesOverlap(ours, scope));
    const concerns = Object.hasOwn(run.records, table) || absent.some((rule) => rule.table === table);
    if (searchPath === pinned.searchPath && overlapping.some(({ diagram }) => concerns || diagram.tables[0] === table))
      return run.id;
  }
  return undefined;
}

/**
 * Lists a rule's absent records, and gives back its index. It stops the run if they are suspiciously many, or if the
 * dismissed row `untold` may name one.
 */
async function checkExtent(
  context: RunContext,
  ledger: Ledger,
  run: string,
  index: number,
  untold?: number,
): Promise<number> {
  const { absent, files, allowAbsent } = context.pinned;
  const rule = absent[index]!;
  const judged = await compareKeys(ledger, run, rule, index);
  if (allowAbsent) return index;

  const own = rule.files.map((at) => files[at]!);
  const empty = own.find(({ pattern }) => own.every((file) => file.pattern !== pattern || file.read === 0));
  if (empty) throw refusal('absent-from-empty-file', { file: empty.name, table: rule.table });

  const { model, migration } = context.tablesOf([rule.files[0]!]);
  const connection = context.target ?? ledger.connection;
  let count = 0;
  for (
    let some = await nextKeys(ledger, run, absentList(index), 0);
    some;
    some = await nextKeys(ledger, run, absentList(index), some.id)
  ) {
    const { keys } = some;
    count += (
      await onTables(connection, context.pinned, migration, () =>
        recordsToChange(connection, typeOfRule(model, rule), rule, keys),
      )
    ).length;
  }
  const absence = { table: rule.table, count, action: rule.values ? ('change' as const) : ('delete' as const) };
  if (count > FEW_RECORDS && count > judged * USUAL_SHARE) throw refusal('too-many-absent', { ...absence, judged });
  if (count > 0 && untold !== undefined) throw refusal('absent-maybe-dismissed', { ...absence, row: untold });
  return index;
}

/** One transaction. Undefined if the run has moved on; with no `after`, the rule's list has ended. */
async function changeSome(
  job: LedgerJob,
  context: RunContext,
  index: number,
  after: number,
): Promise<{ after?: number; changes?: AbsentChanges; later?: string } | undefined> {
  if (job.signal.aborted) throw new Requeue(0);
  const rule = context.pinned.absent[index]!;
  const tables = context.tablesOf([rule.files[0]!]);
  const type = typeOfRule(tables.model, rule);
  let step: Awaited<ReturnType<typeof changeSome>>;
  const committed = await inTurn(job, async (ledger, run) => {
    const some = await nextKeys(ledger, run.id, absentList(index), after);
    step = { after: some?.id };
    if (!some) return undefined;
    // Runs go side by side, so one may have begun to match these records since the last step.
    const later = await laterWriter(ledger, run.id, context.pinned, rule);
    if (later) {
      step = { later };
      return undefined;
    }
    const target = writeContextOf(context, tables, ledger, run);
    const changes = await onTables(target.connection, context.pinned, tables.migration, async () => {
      const records = await recordsToChange(target.connection, type, rule, some.keys, !rule.values);
      return rule.values
        ? updateAbsent(target, type, rule, records)
        : deleteAbsent(target, tables.migration.session, type, records);
    });
    step.changes = changes;
    const counts = [...changes.counts].map(([table, absent]) => [table, { absent }] as const);
    const sample = await sampleAfter(run, changes.sample, context, tables);
    return { records: recordsAfter(run, counts), sample };
  });
  return committed && step;
}
