import { type FlatGraph, linkedNode } from '../../graph/flat/node.js';
import { type Extract, insertExtracts } from '../../ledger/writes/extract.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import type { SavedRecord } from '../../migrate/row/extract.js';
import type { QueuedRow } from '../../queues/payloads.js';
import type { WriteResult } from '../../writer/outcomes.js';
import { savedTexts } from '../../writer/state/saved-values.js';
import type { RunContext } from '../context/run-context.js';
import type { CellsOf } from './stored-cells.js';

/** Writes rows and stores their extract. A hook that throws fails its row, so the rows are then written again. */
export async function writeAndExtract(
  ledger: Ledger,
  run: Run,
  context: RunContext,
  { rows, cellsOf }: { readonly rows: readonly QueuedRow[]; readonly cellsOf: CellsOf },
  write: () => Promise<WriteResult>,
): Promise<WriteResult> {
  // The hooks have a time limit of their own.
  await ledger.query('set local idle_in_transaction_session_timeout = 0; savepoint before_extract');
  const builder = await context.builder();
  const cells = await cellsOf(rows);
  for (;;) {
    const result = await write();
    const saved = rows.filter((_, index) => result.outcomes[index]?.kind === 'saved');
    const { results, readByShims } = await builder.extract(
      saved.map(({ row, graph }) => ({ row, records: savedRecords(graph!), cells: cells.get(row)! })),
    );
    for (const place of readByShims) context.readByShims.add(place);
    const extracts: Extract[] = [];
    results.forEach((lines, index) => {
      if (!Array.isArray(lines)) saved[index]!.fault = lines;
      else if (lines.length > 0) extracts.push({ row: saved[index]!.row, lines });
    });
    if (results.every(Array.isArray)) {
      await insertExtracts(ledger, run.id, extracts);
      return result;
    }
    await ledger.query('rollback to savepoint before_extract');
  }
}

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
