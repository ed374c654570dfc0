// Builds one row without shims: makes its records from its cells, and links them. The result is the graph that the
// writer takes.

import { type Fault, plainFault, RowError } from '../../errors.js';
import type { FlatGraph } from '../../graph/flat/node.js';
import type { Cell } from '../cells/source-row.js';
import type { Assignment } from '../plan/parts.js';
import type { Plan } from '../plan/plan.js';
import type { FilledCell } from '../plan/property-reader.js';
import { ambiguousOwner, Linker } from './linking.js';
import { RowGraph } from './row-graph.js';

/** Turns a row's cells into its linked records. `ShimmedRow` takes the same steps, with hooks between them. */
export function buildRow(plan: Plan, cells: readonly Cell[]): FlatGraph {
  return linked(new RowGraph(plan, cells));
}

/**
 * Builds as much of a failed row as possible, and returns the faults of the cells that had to be left out. `shimmed`
 * names the fields that only a shim can read, which are left out too.
 */
export function buildPartly(
  plan: Plan,
  cells: readonly Cell[],
  shimmed: readonly string[],
): { graph: FlatGraph; faults: Fault[] } {
  const faults: Fault[] = [];
  const orNoteFault = <T>(work: () => T): T | null => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof RowError)) throw error;
      faults.push(plainFault(error));
      return null;
    }
  };
  const fields = plan.fields.map((field) => ({ ...field, read: () => orNoteFault(() => field.read(cells)) }));
  const convert = ({ field, reader }: Assignment, cell: FilledCell): string | null =>
    field && shimmed.includes(field.name) ? null : orNoteFault(() => reader.convert(cell));
  const graph = orNoteFault(() => linked(new RowGraph({ ...plan, fields }, cells, convert)));
  return { graph: graph ?? [], faults };
}

function linked(graph: RowGraph): FlatGraph {
  for (const { from, link, to, rivals } of new Linker(graph).pairings()) {
    if (rivals) throw ambiguousOwner(from, rivals);
    graph.link(from, link.reference, to);
  }
  return graph.flat;
}
