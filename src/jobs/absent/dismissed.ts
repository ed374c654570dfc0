// A dismissed row was not saved, but the records that it names are in the file all the same. This file keeps `absent`
// from changing or deleting them.

import { type FlatNode, linkedNode, suppliedKeys } from '../../graph/flat/node.js';
import { failuresAfter, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import { getOrAdd } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { listMatchedKeys } from '../../run/absent-lists.js';
import { fileByIndex, type PinnedFile } from '../../run/pinned.js';
import { onTables } from '../../run/tables.js';
import { hasCode } from '../../run/user-modules.js';
import { WriteResult } from '../../writer/outcomes.js';
import type { WritePlan } from '../../writer/plan/write-plan.js';
import { listedKey } from '../../writer/state/records.js';
import { storedRecordsOf } from '../../writer/unsaved-rows.js';
import { partialRows } from '../write/partial-rows.js';
import type { Turn } from '../write/turn.js';
import { writeContextOf } from '../write/write-context.js';

const PAGE = 1000;

export interface Spared {
  readonly warnings: Message[];
  /**
   * For each table: the first dismissed row that may name one of its records, though the record cannot be identified.
   */
  readonly unidentifiedRows: ReadonlyMap<string, number>;
}

/** Lists the records that dismissed rows name as if those rows had matched them. */
export async function spareDismissed(turn: Turn): Promise<Spared> {
  const { context, ledger, run } = turn;
  const unidentifiedRows = new Map<string, number>();
  let count = 0;
  for (const [fileIndex, file] of context.pinned.files.entries()) {
    const filter = { dismissed: true, within: [file.after, file.last] as const };
    let page = await failuresAfter(ledger, run.id, filter, 0, PAGE);
    while (page.length > 0) {
      count += page.length;
      await sparePage(turn, fileIndex, page, unidentifiedRows);
      page = await failuresAfter(ledger, run.id, filter, page.at(-1)!.row, PAGE);
    }
  }
  return { warnings: count === 0 ? [] : [message('absent-spared-dismissed', { count })], unidentifiedRows };
}

/** Spares the records of some dismissed rows of one file, and adds to `unidentifiedRows`. */
async function sparePage(
  turn: Turn,
  fileIndex: number,
  page: readonly StoredFailure[],
  unidentifiedRows: Map<string, number>,
): Promise<void> {
  const { context, ledger, run } = turn;
  const { pinned } = context;
  const file = fileByIndex(pinned, fileIndex);
  const tables = context.compiled.tablesOf([fileIndex]);
  const { rows } = partialRows(context, tables, page);
  const writeContext = writeContextOf(turn, tables);
  const { connection, writePlan } = writeContext;
  const stored = await onTables(connection, pinned, tables.migration, () => storedRecordsOf(writeContext, rows));

  // Every run replaces the dependents that have no key, so only an independent record can be lost for want of one.
  const independent = pinned.absent.flatMap(({ relation, holders }) => (holders.length > 0 ? [] : relation));
  const found = new WriteResult();
  for (const { row, graph = [] } of rows) {
    for (const node of graph) {
      const { type, listedBy } = writePlan.planOf(node.shape).table;
      if (!listedBy) continue;
      const relation = type.spec.table;
      const record = stored.get(node);
      if (record) getOrAdd(found.existing, relation, () => new Set()).add(listedKey(listedBy, record));
      const isIndependent = independent.includes(relation);
      // A record that was found under the file's key may not be the one that the hook would have chosen.
      const mayBeRewritten = mayRewriteKeys(file) && (isIndependent || suppliedKeys(node.shape).length > 0);
      const isUnknown =
        !record && (hasShimmedKey(writePlan, node, file.shimmed ?? []) || (isIndependent && lacksKey(node, file)));
      if (mayBeRewritten || isUnknown) getOrAdd(unidentifiedRows, relation, () => row);
    }
  }
  listMatchedKeys(ledger, run.id, found);
}

/**
 * Whether a file has a `migrate` hook, which can change the key of any of a row's records. A run of an earlier release
 * has not noted that, so any module of such a run counts.
 */
function mayRewriteKeys({ hasMigrateHook, code }: PinnedFile): boolean {
  return hasMigrateHook ?? hasCode(code);
}

/** Whether a node's record is matched on its values, or on a key that a shim may derive. */
function lacksKey({ shape }: FlatNode, { code }: PinnedFile): boolean {
  return suppliedKeys(shape).length === 0 && (shape.unkeyed !== 'add' || hasCode(code));
}

/** Whether a part of a node's key goes through a shim, in the node itself or in a record that the key refers to. */
function hasShimmedKey(
  plan: WritePlan,
  node: FlatNode,
  shimmed: readonly string[],
  seen = new Set<FlatNode>(),
): boolean {
  if (seen.has(node)) return false;
  seen.add(node);
  const sources = plan.planOf(node.shape).searches.flatMap((search) => (search.findsOwnRecord ? search.sources : []));
  return sources.some(({ position, referencedColumn }) => {
    if (!referencedColumn) return shimmed.some((field) => field === node.shape.fields[position]);
    const linked = linkedNode(node.links[position]);
    return linked !== undefined && hasShimmedKey(plan, linked, shimmed, seen);
  });
}
