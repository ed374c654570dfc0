import { type Fault, plainFault, RowError } from '../../errors.js';
import type { FlatGraph } from '../../graph/flat/node.js';
import type { Cell } from '../cells/source-row.js';
import type { Assignment } from '../plan/parts.js';
import type { Plan } from '../plan/plan.js';
import { ambiguousOwner, Linker } from './linking.js';
import { RowGraph } from './row-graph.js';

/** Turns a row's cells into its linked records. `ShimmedRow` takes the same steps, with hooks between them. */
export function buildRow(plan: Plan, cells: readonly Cell[]): FlatGraph {
  return linked(new RowGraph(plan, cells));
}

/**
 * As much of a failed row as can be built, and the faults of the cells that are left out. `shimmed` are the fields that
 * only a shim can read.
 */
export function buildPartly(
  plan: Plan,
  cells: readonly Cell[],
  shimmed: readonly string[],
): { graph: FlatGraph; faults: Fault[] } {
  const faults: Fault[] = [];
  const noting = <T>(work: () => T): T | null => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof RowError)) throw error;
      faults.push(plainFault(error));
      return null;
    }
  };
  const fields = plan.fields.map((field) => ({ ...field, read: () => noting(() => field.read(cells)) }));
  const convert = (assignment: Assignment, cell: NonNullable<Cell>): string | null =>
    shimmed.includes(assignment.field!.name) ? null : noting(() => assignment.reader.convert(cell));
  return { graph: noting(() => linked(new RowGraph({ ...plan, fields }, cells, convert))) ?? [], faults };
}

function linked(graph: RowGraph): FlatGraph {
  for (const { from, link, to, rivals } of new Linker(graph).pairings()) {
    if (rivals) throw ambiguousOwner(rivals);
    graph.link(from, link.reference, to);
  }
  return graph.flat;
}
