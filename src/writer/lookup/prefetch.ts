// Looks up, before the first simulation, the records that the rows are sure to ask for, so that one simulation is
// mostly enough. This only saves time: the simulation asks for whatever the prefetch has missed.

import { type FlatNode, keyText, linkedNode } from '../../graph/flat/node.js';
import { allDone, type Text } from '../../postgres/sql.js';
import type { WriteRow } from '../outcomes.js';
import type { TablePlan } from '../plan/table-plan.js';
import type { PlainSearch, WritePlan } from '../plan/write-plan.js';
import { tupleToken } from '../state/records.js';
import type { Lookups } from './lookups.js';

let prefetchCount = 0;

/** The flush of the previous batch, where a prefetch runs alongside it. */
export interface RunningFlush {
  /** The table that is written after the prefetch, and in which nothing may be looked up. */
  readonly last: TablePlan;
  /** Resolves once a lookup would see the changes to the table, and to the tables before it. */
  untilSent(table: TablePlan): Promise<void>;
}

/** Fills `lookups` for some rows. The lookups in a table wait only for the tables on which its keys depend. */
export async function prefetch(
  writePlan: WritePlan,
  lookups: Lookups,
  rows: readonly WriteRow[],
  flush?: RunningFlush,
): Promise<void> {
  const byTable = nodesByTable(writePlan, rows);
  const fetching: Promise<void>[] = [];
  for (const table of writePlan.tables) {
    const earlier = tablesKeyedOn(writePlan, table).map(({ rank }) => fetching[rank]);
    const fetch = (): Promise<void> => prefetchNodes(writePlan, lookups, byTable[table.rank]!, flush?.last);
    fetching.push(allDone([...earlier, flush?.untilSent(table)]).then(fetch));
  }
  await allDone(fetching);
}

/** The rows' nodes by table rank. A node that rows share is listed once. */
function nodesByTable(writePlan: WritePlan, rows: readonly WriteRow[]): FlatNode[][] {
  prefetchCount++;
  const number = prefetchCount;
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

/**
 * The tables whose records must be found first, because their values are part of the searches for this table's nodes.
 */
function tablesKeyedOn(writePlan: WritePlan, { type }: TablePlan): TablePlan[] {
  const tables: TablePlan[] = [];
  for (const shape of writePlan.shapes) {
    if (shape.type !== type) continue;
    for (const { position, referencedColumn: target } of writePlan
      .planOf(shape)
      .searches.flatMap(({ sources }) => sources)) {
      if (target) tables.push(writePlan.tableOf(shape.links[position]!.to));
    }
  }
  return tables;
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
      if (search.isLinkedTo) asked.push({ node, search, token, tuple });
    }
  }
  const foundNothing = await lookups.verify();
  if (foundNothing) return;
  for (const { node, search, token, tuple } of asked) {
    node.prefetched = lookups.stored(search.matcher, token, tuple)[0] ?? node.prefetched;
  }
}

/** A node's values for a search, or undefined if the node lacks any of them. */
export function tupleFor({ values, links }: FlatNode, { sources }: PlainSearch): Text[] | undefined {
  let tuple: Text[] | undefined;
  for (const { position, referencedColumn: target } of sources) {
    const text = target ? linkedNode(links[position])?.prefetched?.values[target.index] : keyText(values[position]);
    if (typeof text !== 'string') return undefined;
    if (tuple) tuple.push(text);
    else tuple = [text];
  }
  return tuple;
}
