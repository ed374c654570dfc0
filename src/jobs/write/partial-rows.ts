import type { Fault } from '../../errors.js';
import { GraphEncoder } from '../../graph/flat/wire.js';
import type { StoredFailure } from '../../ledger/failures/failed-rows.js';
import { buildPartly } from '../../migrate/row/build-row.js';
import type { QueuedRow } from '../../queues/payloads.js';
import { fileAt } from '../../run/pinned.js';
import type { RunContext } from '../context/run-context.js';
import type { RunTables } from '../../run/run-tables.js';

/** Failed rows as the writer would take them, without their unreadable cells. `faults` are those cells', in their order. */
export function partialRows(
  context: RunContext,
  tables: RunTables,
  failures: readonly StoredFailure[],
): { rows: QueuedRow[]; faults: Fault[][] } {
  const encoder = new GraphEncoder();
  const built = failures.map(({ row, cells }) =>
    buildPartly(context.planAt(row), cells, fileAt(context.pinned, row).shimmed ?? []),
  );
  const rows = failures.map(({ row, line }, at) => [row, line, encoder.encode(built[at]!.graph)] as const);
  return {
    rows: tables.decode({ shapes: encoder.shapes, nodes: encoder.nodes, rows }),
    faults: built.map(({ faults }) => faults),
  };
}
