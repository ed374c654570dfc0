// Changes or deletes some absent records, as one rule of `absent` says.

import { CLEAR, type Shape } from '../../graph/flat/node.js';
import type { Findings } from '../../ledger/runs/runs.js';
import { columnNamed } from '../../model/names.js';
import type { Column, RecordType } from '../../model/types.js';
import { canonicalText, needsDatabase } from '../../model/values/canonical.js';
import type { SessionSettings } from '../../postgres/connection/settings.js';
import type { Connection, Text } from '../../postgres/sql.js';
import { canonicalTexts, findRecords, type FoundRecord } from '../../postgres/statements/lookups.js';
import { identityOf } from '../../postgres/statements/stamps.js';
import type { AbsentRule } from '../../run/absent-rule.js';
import { deleteWithDependents } from '../../writer/deletion.js';
import { listingColumns } from '../../writer/plan/columns.js';
import { WritePlan } from '../../writer/plan/write-plan.js';
import { sameValue } from '../../writer/state/records.js';
import { knownKey, Sample } from '../../writer/state/sample.js';
import type { WriteContext } from '../../writer/write-context.js';
import { writeRows } from '../../writer/write-rows.js';

/** An absent record that had to be left as it is, with the reason. */
export type LeftAbsent = NonNullable<Findings['left']>[number];

/** What one step of `absent` has done. */
export interface AbsentChanges {
  /** How many records were changed or deleted, by table. */
  readonly counts: Map<string, number>;
  readonly sample: Sample;
  readonly left: LeftAbsent[];
}

/** `keys` are those of absent records, each as JSON. */
export async function changeAbsent(
  context: WriteContext,
  session: SessionSettings,
  type: RecordType,
  rule: AbsentRule,
  keys: readonly string[],
): Promise<AbsentChanges> {
  // The writer locks the records that it updates by itself, so only those to be deleted are locked here.
  const records = await recordsToChange(context.connection, type, rule, keys, !rule.values);
  if (!rule.values) return deleteAbsent(context, session, type, records);
  return updateAbsent(context, type, rule.values, timeColumns(type, rule), records);
}

function timeColumns(type: RecordType, { times = [] }: AbsentRule): Column[] {
  return times.map((name) => columnNamed(type, name));
}

/** Finds the records with these keys that are still there, and that do not already have the rule's values. */
export async function recordsToChange(
  connection: Connection,
  type: RecordType,
  rule: AbsentRule,
  keys: readonly string[],
  locks = false,
): Promise<FoundRecord[]> {
  const key = listingColumns(type);
  const search = { type, parts: key.map((column) => ({ column })), indexed: identityOf(type).length > 0 };
  const found = await findRecords(
    connection,
    search,
    keys.map((json) => JSON.parse(json) as Text[]),
    type.columns,
    { locks },
  );
  if (!rule.values) return found;
  const wanted = new Map<Column, Text>();
  for (const [name, text] of Object.entries(rule.values)) {
    const column = columnNamed(type, name);
    // Stored values can be compared only with a text that is spelt as the database spells it.
    const [spelt = text] =
      text !== null && needsDatabase(column) ? await canonicalTexts(connection, column, [text]) : [];
    wanted.set(column, spelt);
  }
  const times = timeColumns(type, rule);
  return found.filter(
    ({ texts }) =>
      [...wanted].some(([column, text]) => !sameValue(column, texts[column.index], text)) ||
      times.some(({ index }) => texts[index] === null),
  );
}

async function deleteAbsent(
  { connection, flushSettings }: WriteContext,
  session: SessionSettings,
  type: RecordType,
  records: readonly FoundRecord[],
): Promise<AbsentChanges> {
  const deleted = await deleteWithDependents(connection, session, type, records);
  if (deleted.entries.length > 0) await flushSettings.journal?.(deleted.entries);
  const counts = new Map<string, number>();
  const sample = new Sample();
  for (const record of deleted.records) {
    counts.set(record.type.name, (counts.get(record.type.name) ?? 0) + 1);
    sample.noteDeleted(record.type, record.texts);
  }
  return {
    counts,
    sample,
    left: [...deleted.left].map(([{ texts }, reason]) => ({ table: type.name, key: knownKey(type, texts), reason })),
  };
}

/**
 * Gives each record to the writer as a row with the number 0, so that the change is checked and journalled as any other
 * is.
 */
async function updateAbsent(
  context: WriteContext,
  type: RecordType,
  values: NonNullable<AbsentRule['values']>,
  times: readonly Column[],
  records: readonly FoundRecord[],
): Promise<AbsentChanges> {
  const key = identityOf(type);
  const columns = [...key, ...Object.keys(values).map((name) => columnNamed(type, name)), ...times];
  const fields = columns.map(() => null);
  const shape: Shape = {
    type,
    mode: 'save',
    only: 'update',
    onDemand: false,
    unkeyed: 'add',
    columns,
    fields,
    links: [],
    plannedLinks: 0,
  };
  const now = new Date().toISOString();
  const given = [
    ...Object.values(values).map((text) => text ?? CLEAR),
    ...times.map((column) => ({ fill: canonicalText(column, column.kind === 'date' ? now.slice(0, 10) : now) })),
  ];
  const rows = records.map(({ texts }) => ({
    row: 0,
    lastChance: true,
    graph: [{ shape, values: [...key.map(({ index }) => texts[index]!), ...given], links: [] }],
  }));
  const writePlan = new WritePlan([shape], { sampled: context.writePlan.sampled });
  const result = await writeRows({ ...context, writePlan, lookupSources: {} }, { rows });
  const left = result.outcomes.flatMap((outcome, index) =>
    outcome.kind === 'failed'
      ? { table: type.name, key: knownKey(type, records[index]!.texts), reason: outcome.fault.message }
      : [],
  );
  return {
    counts: new Map([...result.records].map(([table, { updated }]) => [table, updated])),
    sample: result.sample,
    left,
  };
}
