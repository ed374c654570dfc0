import { type FlatNode, keyText, linkedNode } from '../../graph/flat/node.js';
import { allDone, type Text } from '../../postgres/sql.js';
import type { WriteRow } from '../outcomes.js';
import type { PlainSearch, TablePlan, WritePlan } from '../plan/write-plan.js';
import { tupleToken } from '../state/records.js';
import type { Lookups } from './lookups.js';

let prefetches = 0;

/** For a prefetch beside the writing of the batch before it. */
export interface Writing {
  /** It is written after the prefetch, so nothing may be asked of it. */
  readonly last: TablePlan;
  /** Resolves once a lookup would see the changes to the table, and to those before it. */
  sent(table: TablePlan): Promise<void>;
}

/**
 * Asks the questions that a simulation is sure to have, so that one simulation is mostly enough. A table waits only for
 * those on which its keys depend. It only saves time: whatever it misses, the simulation asks.
 */
export async function prefetch(
  writePlan: WritePlan,
  lookups: Lookups,
  rows: readonly WriteRow[],
  writing?: Writing,
): Promise<void> {
  const byTable = nodesByTable(writePlan, rows);
  const fetching: Promise<void>[] = [];
  for (const table of writePlan.tables) {
    const earlier = keyedOn(writePlan, table).map(({ rank }) => fetching[rank]);
    const fetch = (): Promise<void> => prefetchNodes(writePlan, lookups, byTable[table.rank]!, writing?.last);
    fetching.push(allDone([...earlier, writing?.sent(table)]).then(fetch));
  }
  await allDone(fetching);
}

function nodesByTable(writePlan: WritePlan, rows: readonly WriteRow[]): FlatNode[][] {
  const number = ++prefetches;
  const byTable: FlatNode[][] = writePlan.tables.map(() => []);
  for (const { graph, fault } of rows) {
    if (!graph || fault) continue;
    for (const node of graph) {
      if (node.prefetch === number) continue;
      node.prefetch = number;
      node.prefetched = undefined;
      byTable[writePlan.planOf(node.shape).table.rank]!.push(node);
    }
  }
  return byTable;
}

function keyedOn(writePlan: WritePlan, { type }: TablePlan): TablePlan[] {
  return writePlan.shapes
    .filter((shape) => shape.type === type)
    .flatMap((shape) =>
      writePlan
        .planOf(shape)
        .searches.flatMap(({ sources }) =>
          sources.flatMap(({ position, target }) => (target ? writePlan.tableOf(shape.links[position]!.to) : [])),
        ),
    );
}

async function prefetchNodes(
  writePlan: WritePlan,
  lookups: Lookups,
  nodes: readonly FlatNode[],
  except?: TablePlan,
): Promise<void> {
  const asked: { node: FlatNode; search: PlainSearch; token: string; tuple: Text[] }[] = [];
  for (const node of nodes) {
    for (const search of writePlan.planOf(node.shape).searches) {
      const tuple = search.matcher.table !== except && tupleFor(node, search);
      if (!tuple) continue;
      const token = tupleToken(search.matcher.columns, tuple);
      lookups.stored(search.matcher, token, tuple);
      if (search.leadsOn) asked.push({ node, search, token, tuple });
    }
  }
  if (await lookups.verify()) return;
  for (const { node, search, token, tuple } of asked)
    node.prefetched = lookups.stored(search.matcher, token, tuple)[0] ?? node.prefetched;
}

export function tupleFor({ values, links }: FlatNode, { sources }: PlainSearch): Text[] | undefined {
  let tuple: Text[] | undefined;
  for (const { position, target } of sources) {
    const text = target ? linkedNode(links[position])?.prefetched?.values[target.index] : keyText(values[position]);
    if (typeof text !== 'string') return undefined;
    if (tuple) tuple.push(text);
    else tuple = [text];
  }
  return tuple;
}
