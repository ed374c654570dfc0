import { type FlatNode, linkedNode, suppliedKeys } from '../../graph/flat/node.js';
import { failuresAfter } from '../../ledger/failures/failed-rows.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { getOrAdd } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { listMatchedKeys } from '../../run/absent-lists.js';
import type { PinnedFile } from '../../run/pinned.js';
import { onTables } from '../../run/tables.js';
import { WriteResult } from '../../writer/outcomes.js';
import type { WritePlan } from '../../writer/plan/write-plan.js';
import { listedKey } from '../../writer/state/records.js';
import { storedRecordsOf } from '../../writer/unsaved-rows.js';
import { hasCode } from '../builders/builder.js';
import type { RunContext } from '../context/run-context.js';
import { partialRows } from '../write/partial-rows.js';
import { writeContextOf } from '../write/write-context.js';

const PAGE = 1000;

export interface Spared {
  readonly warnings: Message[];
  /** By table: the first dismissed row that may name one of its records, though not so that it can be found. */
  readonly untold: ReadonlyMap<string, number>;
}

/** A dismissed row was not saved, but the records that it names are in the file all the same. */
export async function spareDismissed(context: RunContext, ledger: Ledger, run: Run): Promise<Spared> {
  const { pinned } = context;
  const untold = new Map<string, number>();
  // A dependent with no key is replaced by every run, so there is none to tell.
  const independent = pinned.absent.flatMap(({ relation, holders }) => (holders.length > 0 ? [] : relation));
  let count = 0;
  for (const [index, file] of pinned.files.entries()) {
    const filter = { dismissed: true, within: [file.after, file.last] as const };
    for (let after = 0, page; (page = await failuresAfter(ledger, run.id, filter, after, PAGE)).length > 0; ) {
      after = page.at(-1)!.row;
      count += page.length;
      const tables = context.tablesOf([index]);
      const { rows } = partialRows(context, tables, page);
      const target = writeContextOf(context, tables, ledger, run);
      const stored = await onTables(target.connection, pinned, tables.migration, () => storedRecordsOf(target, rows));
      const result = new WriteResult();
      for (const { row, graph = [] } of rows) {
        for (const node of graph) {
          const { type, listedBy } = target.writePlan.planOf(node.shape).table;
          const [relation, record] = [type.spec.table, stored.get(node)];
          if (!listedBy) continue;
          if (record) getOrAdd(result.existing, relation, () => new Set()).add(listedKey(listedBy, record));
          else if (
            hasShimmedKey(target.writePlan, node, file.shimmed ?? []) ||
            (independent.includes(relation) && lacksKey(node, file))
          )
            getOrAdd(untold, relation, () => row);
        }
      }
      listMatchedKeys(ledger, run.id, result);
    }
  }
  const warning = message('absent-spared-dismissed', { count });
  return { warnings: count === 0 ? [] : [warning], untold };
}

/** It is matched on its values, or on a key that a shim derives. */
function lacksKey({ shape }: FlatNode, { code }: PinnedFile): boolean {
  return suppliedKeys(shape).length === 0 && (shape.unkeyed !== 'add' || hasCode(code));
}

function hasShimmedKey(
  plan: WritePlan,
  node: FlatNode,
  shimmed: readonly string[],
  seen = new Set<FlatNode>(),
): boolean {
  if (seen.has(node)) return false;
  seen.add(node);
  const sources = plan.planOf(node.shape).searches.flatMap((search) => (search.findsOwnRecord ? search.sources : []));
  return sources.some(({ position, referencedColumn: target }) => {
    if (!target) return shimmed.some((field) => field === node.shape.fields[position]);
    const linked = linkedNode(node.links[position]);
    return linked !== undefined && hasShimmedKey(plan, linked, shimmed, seen);
  });
}
