// Adds what one transaction has done to the counts, the sample and the findings on the run's line in the ledger.

import {
  type Findings,
  findingsOf,
  type RecordCount,
  type Run,
  type RunChanges,
  stoppedFor,
} from '../../ledger/runs/runs.js';
import { distinct, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import type { RunTables } from '../../run/run-tables.js';
import { onTables } from '../../run/tables.js';
import type { WriteResult } from '../../writer/outcomes.js';
import { byKeys } from '../../writer/record-names.js';
import { Sample } from '../../writer/state/sample.js';
import type { Turn } from './turn.js';

/** The run's counts after a write. If too many rows have now failed, the changes also stop the run. */
export function totalsAfter(run: Run, result: WriteResult): RunChanges {
  const count = (kind: string): number => result.outcomes.filter((outcome) => outcome.kind === kind).length;

  const failed = run.failed + result.failures;

  return {
    saved: run.saved + count('saved'),
    skipped: run.skipped + count('skipped'),
    failed,
    records: recordsAfter(run, result.records),
    unkeyed: [...new Set([...run.unkeyed, ...result.unkeyed])],
    ...(failed > (run.failure_limit ?? Infinity) && stoppedFor(message('too-many-failures', { count: failed }))),
  };
}

export function recordsAfter(
  run: Run,
  more: Iterable<readonly [table: string, counts: Partial<RecordCount>]>,
): Run['records'] {
  const records = new Map(Object.entries(run.records));
  for (const [table, { created = 0, updated = 0, absent = 0 }] of more) {
    const before = records.get(table) ?? { created: 0, updated: 0 };
    records.set(table, {
      created: before.created + created,
      updated: before.updated + updated,
      // The count is left out where it is zero, as it is for every run that has no `absent`.
      absent: (before.absent ?? 0) + absent || undefined,
    });
  }
  return Object.fromEntries(records);
}

/**
 * A dry run's sample of changes, as JSON, with `more` added. A real run has none. The records are named by their keys
 * here, in the dry run's transaction, because new records exist nowhere else.
 */
export async function sampleAfter(
  { context, run }: Turn,
  { migration }: RunTables,
  more: Sample,
): Promise<string | undefined> {
  const { dryConnection, pinned } = context;
  if (!dryConnection) return undefined;
  const sample = new Sample(JSON.parse(run.sample ?? '[]')).append(more);
  await onTables(dryConnection, pinned, migration, async () => {
    for (const [index, change] of sample.changes.entries()) {
      const values = more.valuesOf.get(change);
      if (values) sample.changes[index] = { ...change, byKeys: await byKeys(dryConnection, change, values) };
    }
  });
  return JSON.stringify(sample.changes);
}

export function findingsAfter(run: Run, warnings: Iterable<Message>, readByShims: Iterable<string>): string {
  const before = findingsOf(run);
  return JSON.stringify({
    warnings: distinct([...before.warnings, ...warnings]),
    readByShims: [...new Set([...(before.readByShims ?? []), ...readByShims])],
  } satisfies Findings);
}
