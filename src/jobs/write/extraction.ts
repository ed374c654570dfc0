// Calls the `extract` hooks for the rows of a batch, in the transaction that saves those rows.

import { type FlatGraph, linkedNode } from '../../graph/flat/node.js';
import { insertExtracts, type RowExtract } from '../../ledger/writes/extract.js';
import type { SavedRecord } from '../../migrate/row/extract.js';
import type { QueuedRow } from '../../queues/payloads.js';
import type { WriteResult } from '../../writer/outcomes.js';
import { savedTexts } from '../../writer/state/saved-values.js';
import type { CellsOf } from './stored-cells.js';
import type { Turn } from './turn.js';

/**
 * Writes rows with `write`, and stores the lines that their hooks give. A hook that throws fails its row, which has
 * been written by then. So the write is rolled back, and made again without that row.
 */
export async function writeAndExtract(
  { context, ledger, run }: Turn,
  rows: readonly QueuedRow[],
  cellsOf: CellsOf,
  write: () => Promise<WriteResult>,
): Promise<WriteResult> {
  // The transaction is idle while the hooks run, and they have a time limit of their own.
  await ledger.query('set local idle_in_transaction_session_timeout = 0; savepoint before_extract');
  const builder = await context.code.builder();
  const cells = await cellsOf(rows);
  for (;;) {
    const result = await write();
    const saved = rows.filter((_, index) => result.outcomes[index]?.kind === 'saved');
    const { results, readByShims } = await builder.extract(
      saved.map(({ row, graph }) => ({ row, records: savedRecords(graph!), cells: cells.get(row)! })),
    );
    for (const column of readByShims) context.readByShims.add(column);

    const extracts: RowExtract[] = [];
    for (const [index, queued] of saved.entries()) {
      const linesOrFault = results[index]!;
      if (!Array.isArray(linesOrFault)) queued.fault = linesOrFault;
      else if (linesOrFault.length > 0) extracts.push({ row: queued.row, lines: linesOrFault });
    }
    if (results.every(Array.isArray)) {
      await insertExtracts(ledger, run.id, extracts);
      return result;
    }
    await ledger.query('rollback to savepoint before_extract');
  }
}

/** A saved row's records as plain data, which can be sent to the process of the shims. */
function savedRecords(graph: FlatGraph): SavedRecord[] {
  const saved = graph.flatMap((node) => {
    const texts = savedTexts(node);
    return texts ? [{ node, texts }] : [];
  });
  const places = new Map(saved.map(({ node }, place) => [node, place]));
  return saved.map(({ node: { shape, links }, texts }) => [
    shape.type.name,
    texts,
    links.flatMap((link, position) => {
      const place = places.get(linkedNode(link)!);
      return place === undefined ? [] : [[shape.links[position]!.index, place] as const];
    }),
    shape.mode === 'find' || (shape.mode === 'ensure' && shape.onDemand),
  ]);
}
