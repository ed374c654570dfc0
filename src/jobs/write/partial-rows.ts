import type { Fault } from '../../errors.js';
import { GraphEncoder } from '../../graph/flat/wire.js';
import type { StoredFailure } from '../../ledger/failures/failed-rows.js';
import { buildPartly } from '../../migrate/row/build-row.js';
import type { BuiltRow, QueuedRow } from '../../queues/payloads.js';
import { fileAt } from '../../run/pinned.js';
import type { RunTables } from '../../run/run-tables.js';
import type { RunContext } from '../context/run-context.js';

/**
 * Builds as much of some failed rows as can be built without calling a shim, and leaves out the cells that cannot be
 * read. Returns the rows as the writer would take them, and the faults of the cells that were left out.
 */
export function partialRows(
  { pinned, compiled }: RunContext,
  tables: RunTables,
  failures: readonly StoredFailure[],
): { rows: QueuedRow[]; cellFaultsByRow: Map<number, Fault[]> } {
  const encoder = new GraphEncoder();
  const built: BuiltRow[] = [];
  const cellFaultsByRow = new Map<number, Fault[]>();
  for (const { row, line, cells } of failures) {
    const { graph, faults } = buildPartly(compiled.planAt(row), cells, fileAt(pinned, row).shimmed ?? []);
    built.push([row, line, encoder.encode(graph)]);
    cellFaultsByRow.set(row, faults);
  }
  return { rows: tables.decode({ shapes: encoder.shapes, nodes: encoder.nodes, rows: built }), cellFaultsByRow };
}
