// The lists of keys by which `absent` tells the records that no row has matched. A run lists the keys that are there
// when it begins, and each batch lists the keys that it has matched. At the end, the ledger takes the difference.

import type { Ledger } from '../ledger/ledger.js';
import { appendKeys, listAbsentKeys } from '../ledger/writes/key-lists.js';
import type { Plan } from '../migrate/plan/plan.js';
import { referenceNamed } from '../model/names.js';
import { asOwnRole, withSession } from '../postgres/connection/settings.js';
import { type Connection, unawaited } from '../postgres/sql.js';
import { keysInScope } from '../postgres/statements/key-lists.js';
import type { WriteResult } from '../writer/outcomes.js';
import { listingColumns } from '../writer/plan/columns.js';
import { type AbsentRule, leadingFileOf, typeOfRule } from './absent-rule.js';

const beforeList = (rule: number, holder = ''): string => `before/${rule}/${holder}`;
const matchedList = (relation: string): string => `matched/${relation}`;
const existingList = (relation: string): string => `existing/${relation}`;
export const absentList = (rule: number): string => `absent/${rule}`;

/** The tables whose matched records a run must list. */
export function watchedTables(rules: readonly AbsentRule[]): string[] {
  return rules.flatMap(({ relation, holders }) => [relation, ...holders.map((holder) => holder.relation)]);
}

/** Lists the records that the rules will judge, as they are when the run begins. `plans` has one plan for each file. */
export async function listJudgedKeys(
  connection: Connection,
  ledger: Ledger,
  run: string,
  rules: readonly AbsentRule[],
  plans: readonly Plan[],
): Promise<void> {
  for (const [index, rule] of rules.entries()) {
    const { model, migration } = plans[leadingFileOf(rule)]!;
    const type = typeOfRule(model, rule);
    const holders = rule.holders.map(({ reference }) => referenceNamed(type, reference));
    for (const reference of holders.length > 0 ? holders : [undefined]) {
      const holder = reference && { reference, columns: listingColumns(reference.to) };
      await withSession(connection, migration.session, async () => {
        for await (const keys of keysInScope(connection, { type, columns: listingColumns(type), holder }))
          await asOwnRole(connection, migration.session, () =>
            appendKeys(ledger, run, beforeList(index, reference?.name), keys),
          );
      });
    }
  }
}

/** Adds the records that a batch has matched to the run's lists. The statements travel with the batch's commit. */
export function listMatchedKeys(ledger: Ledger, run: string, { matched, existing }: WriteResult): void {
  for (const [relation, keys] of matched)
    unawaited(appendKeys(ledger, run, matchedList(relation), [...keys].join('\n')));
  // A row that `only: create` has skipped shows that its target is in the file, but says nothing of the target's
  // dependents.
  for (const [relation, keys] of existing)
    unawaited(appendKeys(ledger, run, existingList(relation), [...keys].join('\n')));
}

/** Makes the list of a rule's absent keys, and returns how many records the rule has judged. */
export async function compareKeys(
  ledger: Ledger,
  run: string,
  { relation, holders, space }: AbsentRule,
  index: number,
): Promise<number> {
  const before = holders.map((holder) => ({
    name: beforeList(index, holder.reference),
    holders: matchedList(holder.relation),
  }));
  const present = [matchedList(relation), existingList(relation)];
  return listAbsentKeys(
    ledger,
    run,
    { before: before.length > 0 ? before : [{ name: beforeList(index) }], present, space },
    absentList(index),
  );
}
