// Decides whether `absent` may act, before it changes anything. It lists each rule's absent records, and stops the run
// if there are so many that the input may be cut off.

import { refusal } from '../../errors.js';
import { findingsOf, laterRuns } from '../../ledger/runs/runs.js';
import { deleteKeyLists, nextKeys } from '../../ledger/writes/key-lists.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { absentList, compareKeys } from '../../run/absent-lists.js';
import { type AbsentRule, leadingFileOf, scopesOverlap, typeOfRule } from '../../run/absent-rule.js';
import { fileByIndex, readPinned, targetTableOf } from '../../run/pinned.js';
import { onTables } from '../../run/tables.js';
import { tablesConnection } from '../context/run-context.js';
import type { Turn } from '../write/turn.js';
import { recordsToChange } from './change.js';
import { spareDismissed } from './dismissed.js';

/** The run stops to ask if it would change more than this many records, and more than this share of those it judges. */
const FEW_RECORDS = 10;
const USUAL_SHARE = 1 / 5;

/** A rule with its index among the run's rules, by which its lists of keys are named. */
export interface NumberedRule {
  readonly rule: AbsentRule;
  readonly index: number;
}

export interface AbsentWork {
  readonly rules: Set<NumberedRule>;
  readonly warnings: Message[];
}

/** Returns undefined if `absent` has already acted, or must wait: a failed row may name a record that should stay. */
export async function findDueRules(turn: Turn): Promise<AbsentWork | undefined> {
  const { context, ledger, run } = turn;
  if (run.failed > 0 || findingsOf(run).left) return undefined;
  // An earlier attempt may have left its lists behind.
  await deleteKeyLists(ledger, run.id, 'absent/');
  const { warnings, unidentifiedRows } = await spareDismissed(turn);

  const rules = new Set<NumberedRule>();
  for (const [index, rule] of context.pinned.absent.entries()) {
    const laterRun = await laterWriter(turn, rule);
    if (laterRun) {
      warnings.push(message('absent-overtaken', { run: laterRun, table: rule.table, hasBegun: false }));
      continue;
    }
    const judged = await compareKeys(ledger, run.id, rule, index);
    if (!context.pinned.allowAbsent)
      await checkExtent(turn, { rule, index }, judged, unidentifiedRows.get(rule.relation));
    rules.add({ rule, index });
  }
  return { rules, warnings };
}

/**
 * The id of a later run that has written the rule's table in the same scope, or found its records right. That run has
 * newer knowledge of which records should exist, so this one must leave the table alone.
 */
export async function laterWriter({ context, ledger, run }: Turn, rule: AbsentRule): Promise<string | undefined> {
  const { pinned } = context;
  const { scope } = fileByIndex(pinned, leadingFileOf(rule));
  for (const later of await laterRuns(ledger, run.id)) {
    const laterPinned = await readPinned(ledger, later.id);
    if (laterPinned.searchPath !== pinned.searchPath) continue;
    const filesInScope = laterPinned.files.filter((file) => scopesOverlap(scope, file.scope));
    const concernsTable =
      Object.hasOwn(later.records, rule.table) || laterPinned.absent.some(({ table }) => table === rule.table);
    if (filesInScope.some((file) => concernsTable || targetTableOf(file) === rule.table)) return later.id;
  }
  return undefined;
}

/**
 * Throws the reason to stop and ask, if there is one. `unidentifiedRow` is a dismissed row that may name an absent
 * record.
 */
async function checkExtent(turn: Turn, due: NumberedRule, judged: number, unidentifiedRow?: number): Promise<void> {
  const { rule } = due;
  const files = rule.files.map((index) => fileByIndex(turn.context.pinned, index));
  // One empty file among several that fit a pattern is no cause for alarm.
  const empty = files.find(({ pattern }) => files.every((file) => file.pattern !== pattern || file.read === 0));
  if (empty) throw refusal('absent-from-empty-file', { file: empty.name, table: rule.table });

  const count = await countToChange(turn, due);
  const absence = { table: rule.table, count, action: rule.values ? ('change' as const) : ('delete' as const) };
  if (count > FEW_RECORDS && count > judged * USUAL_SHARE) throw refusal('too-many-absent', { ...absence, judged });
  if (count > 0 && unidentifiedRow !== undefined)
    throw refusal('absent-maybe-dismissed', { ...absence, row: unidentifiedRow });
}

async function countToChange({ context, ledger, run }: Turn, { rule, index }: NumberedRule): Promise<number> {
  const { model, migration } = context.compiled.tablesOf([leadingFileOf(rule)]);
  const connection = tablesConnection(context, ledger);
  let count = 0;
  let piece = await nextKeys(ledger, run.id, absentList(index), 0);
  while (piece) {
    const { id, keys } = piece;
    const records = await onTables(connection, context.pinned, migration, () =>
      recordsToChange(connection, typeOfRule(model, rule), rule, keys),
    );
    count += records.length;
    piece = await nextKeys(ledger, run.id, absentList(index), id);
  }
  return count;
}
