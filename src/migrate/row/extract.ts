// Runs the `extract` hooks, which give the lines of the `--extract` file. They run once a row is saved, so the row's
// records are rebuilt here from the values that the writer reports.

import { typeNamed } from '../../model/names.js';
import { link } from '../../model/records/links.js';
import { blankRecord } from '../../model/records/record.js';
import { typeOf, valuesOf } from '../../model/records/state.js';
import { type CompiledModel, declaredName } from '../../model/types.js';
import { exactJson, valueOf } from '../../model/values/typed.js';
import type { Cell } from '../cells/source-row.js';
import type { Plan } from '../plan/plan.js';
import { type BoundShims, shimFailure } from './shims.js';

/** A record as its row left it. This is a tuple because it is sent to the process that runs the shims. */
export type SavedRecord = readonly [
  type: string,
  /** The canonical text of each of the table's columns. */
  texts: readonly (string | null)[],
  /** For each reference that is set: its index in the type, and the other record's index in the row. */
  links: readonly (readonly [reference: number, record: number])[],
  /** The row only refers to the record, so no hook runs for it. */
  isOnlyReferred: boolean,
];

export interface SavedRow {
  readonly row: number;
  readonly records: readonly SavedRecord[];
  readonly cells: readonly Cell[];
}

/** The lines, as JSON, that the `extract` hooks give for a saved row. Throws `RowError`. */
export async function extractLines(
  plan: Plan,
  shims: BoundShims,
  { records: saved, cells }: SavedRow,
): Promise<string[]> {
  const context = { row: cells.length > 0 ? shims.rowOf(plan, cells) : {}, params: plan.migration.params };
  const lines: string[] = [];
  for (const record of recordsToExtract(plan.model, saved)) {
    for (const hook of shims.hooksFor(typeOf(record), 'extract')) {
      const line = await hook(record, context);
      try {
        if (line != null) lines.push(exactJson(line));
      } catch {
        throw shimFailure(`${declaredName(typeOf(record))}.extract`, 'what it returned cannot be written as JSON');
      }
    }
  }
  return lines;
}

/** Rebuilds all of a row's records, and returns those that the row does more than refer to. */
function recordsToExtract(model: CompiledModel, saved: readonly SavedRecord[]): object[] {
  const rebuilt = saved.map(([tableName, texts, links, isOnlyReferred]) => {
    const table = model.types.find(({ name }) => name === tableName)!;
    const discriminator = table.columns.find(({ name }) => name === table.spec.hierarchy?.discriminator);
    const record = blankRecord(discriminator ? typeNamed(model, texts[discriminator.index]!) : table);
    return { record, table, texts, links, isOnlyReferred };
  });
  for (const { record, table, links } of rebuilt) {
    for (const [reference, other] of links) link(record, table.references[reference]!, rebuilt[other]!.record);
  }
  for (const { record, texts } of rebuilt) {
    for (const column of typeOf(record).columns) {
      const text = texts[column.index];
      valuesOf(record)[column.name] = text == null ? null : valueOf(column, text);
    }
  }
  return rebuilt.filter(({ isOnlyReferred }) => !isOnlyReferred).map(({ record }) => record);
}
