import { CLEAR, type Shape } from '../../graph/flat/node.js';
import type { Findings } from '../../ledger/runs/runs.js';
import { columnNamed } from '../../model/names.js';
import type { Column, RecordType } from '../../model/types.js';
import { canonicalText, needsDatabase } from '../../model/values/canonical.js';
import type { SessionSettings } from '../../postgres/connection/settings.js';
import type { Connection, Text } from '../../postgres/sql.js';
import { canonicalTexts, findRecords, type FoundRecord } from '../../postgres/statements/lookups.js';
import { identityOf } from '../../postgres/statements/stamps.js';
import type { AbsentRule } from '../../run/pinned.js';
import { deleteWithDependents } from '../../writer/deletion.js';
import { listingColumns } from '../../writer/plan/columns.js';
import { WritePlan } from '../../writer/plan/write-plan.js';
import { sameValue } from '../../writer/state/records.js';
import { knownKey, Sample } from '../../writer/state/sample.js';
import type { WriteContext } from '../../writer/write-context.js';
import { writeRows } from '../../writer/write-rows.js';

/** What one step of `absent` has done. */
export interface AbsentChanges {
  /** By table. */
  readonly counts: Map<string, number>;
  readonly sample: Sample;
  readonly left: NonNullable<Findings['left']>[number][];
}

/** Those of some absent records that are still there, and that the rule would change. */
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
  const wanted: [Column, Text][] = [];
  for (const [name, text] of Object.entries(rule.values)) {
    const column = columnNamed(type, name);
    wanted.push([
      column,
      text !== null && needsDatabase(column) ? (await canonicalTexts(connection, column, [text]))[0]! : text,
    ]);
  }
  const times = rule.times!.map((name) => columnNamed(type, name));
  return found.filter(
    ({ texts }) =>
      wanted.some(([column, text]) => !sameValue(column, texts[column.index], text)) ||
      times.some(({ index }) => texts[index] === null),
  );
}

export async function deleteAbsent(
  { connection, flushSettings }: WriteContext,
  session: SessionSettings,
  type: RecordType,
  records: readonly FoundRecord[],
): Promise<AbsentChanges> {
  const deleted = await deleteWithDependents(connection, session, type, records);
  if (deleted.entries.length > 0) await flushSettings.journal?.(deleted.entries);
  const [counts, sample] = [new Map<string, number>(), new Sample()];
  for (const { type: own, texts } of deleted.records) {
    counts.set(own.name, (counts.get(own.name) ?? 0) + 1);
    sample.noteDeleted(own, texts);
  }
  return {
    counts,
    sample,
    left: [...deleted.left].map(([{ texts }, reason]) => ({ table: type.name, key: knownKey(type, texts), reason })),
  };
}

/** Each record is a row for the writer, with the number 0, so that it is checked and journalled as any other is. */
export async function updateAbsent(
  target: WriteContext,
  type: RecordType,
  rule: AbsentRule,
  records: readonly FoundRecord[],
): Promise<AbsentChanges> {
  const key = identityOf(type);
  const times = rule.times!.map((name) => columnNamed(type, name));
  const columns = [...key, ...Object.keys(rule.values!).map((name) => columnNamed(type, name)), ...times];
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
    ...Object.values(rule.values!).map((text) => text ?? CLEAR),
    ...times.map((column) => ({ fill: canonicalText(column, column.kind === 'date' ? now.slice(0, 10) : now) })),
  ];
  const rows = records.map(({ texts }) => ({
    row: 0,
    lastChance: true,
    graph: [{ shape, values: [...key.map(({ index }) => texts[index]!), ...given], links: [] }],
  }));
  const writePlan = new WritePlan([shape], { sampled: target.writePlan.sampled });
  const result = await writeRows({ ...target, writePlan, lookupSources: {} }, { rows });
  const left = result.outcomes.flatMap((outcome, at) =>
    outcome.kind === 'failed'
      ? { table: type.name, key: knownKey(type, records[at]!.texts), reason: outcome.fault.message }
      : [],
  );
  return {
    counts: new Map([...result.records].map(([table, { updated }]) => [table, updated])),
    sample: result.sample,
    left,
  };
}
