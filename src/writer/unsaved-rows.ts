// Asks the database about rows that are not being written: which stored records they name, and which of their cells
// have faults. The graphs of these rows lack the cells that could not be read.

import { type Fault, plainFault } from '../errors.js';
import { CLEAR, fieldOf, type FlatNode, suppliedKeys } from '../graph/flat/node.js';
import { addTo } from '../maps.js';
import { columnsSetBy, fillsItself, initialText, scopeText } from '../model/types.js';
import { needsDatabase } from '../model/values/canonical.js';
import { unlessRefused } from '../postgres/connection/transaction.js';
import { brokenCheck, missingValue } from './faults.js';
import { Lookups } from './lookup/lookups.js';
import { normaliseValues } from './lookup/normalise-values.js';
import { prefetch, tupleFor } from './lookup/prefetch.js';
import { isRefusal } from './not-written.js';
import type { WriteRow } from './outcomes.js';
import { type StoredRecord, tupleToken } from './state/records.js';
import type { WriteContext } from './write-context.js';

/** The stored record of each node that has a complete key. */
export async function storedRecordsOf(
  context: WriteContext,
  rows: readonly WriteRow[],
): Promise<Map<FlatNode, StoredRecord>> {
  await dropRefusedValues(context, rows);
  return findStored(context, rows);
}

async function findStored(
  { connection, writePlan, lookupSources }: WriteContext,
  rows: readonly WriteRow[],
): Promise<Map<FlatNode, StoredRecord>> {
  const lookups = new Lookups(connection, { externalIds: lookupSources.externalIds });
  await prefetch(writePlan, lookups, rows);
  const found = new Map<FlatNode, StoredRecord>();
  for (const node of rows.flatMap(({ graph = [] }) => graph)) {
    const { searches } = writePlan.planOf(node.shape);
    for (const search of searches.filter(({ findsOwnRecord }) => findsOwnRecord)) {
      const tuple = tupleFor(node, search);
      const [record] = tuple ? lookups.stored(search.matcher, tupleToken(search.matcher.columns, tuple), tuple) : [];
      if (record) found.set(node, record);
    }
  }
  return found;
}

/**
 * Empties each value that only the database can read and that the database refuses. Returns their faults by row number.
 */
async function dropRefusedValues(
  { connection, writePlan }: WriteContext,
  rows: readonly WriteRow[],
): Promise<Map<number, Fault[]>> {
  const faults = new Map<number, Fault[]>();
  await normaliseValues(connection, writePlan, rows, ({ row }, fault, node, position) => {
    addTo(faults, row, fault);
    node.values[position] = null;
  });
  return faults;
}

/** By row number: the faults that single cells have, whatever the rest of their row. Empty cells come last. */
export async function cellFaults(context: WriteContext, rows: readonly WriteRow[]): Promise<Map<number, Fault[]>> {
  const { connection } = context;
  const nodes = rows.flatMap(({ row, graph = [] }) =>
    graph.flatMap((node) => (node.shape.mode === 'find' ? [] : { row, node })),
  );
  const lookups = new Lookups(connection, {});
  const brokenChecks = (node: FlatNode): Fault[] =>
    node.shape.type.checks.flatMap((check) => {
      const [column, secondColumn] = check.columns;
      if (!column || secondColumn || !fieldOf(node.shape, column)) return [];
      const text = node.values[node.shape.columns.indexOf(column)];
      return typeof text === 'string' && !lookups.passes(check, [text])
        ? plainFault(brokenCheck(node, check, [text]))
        : [];
    });
  const needsNoQuery = ({ node }: { node: FlatNode }): boolean =>
    node.shape.type.checks.length === 0 &&
    !node.shape.columns.some(needsDatabase) &&
    missingValues(context, node, true).length === 0;
  if (nodes.every(needsNoQuery)) return new Map();

  const found = await unlessRefused(connection, isRefusal, async () => {
    const faults = await dropRefusedValues(context, rows);
    // Whether an empty cell is a fault depends on whether the record exists, so those rows need a lookup.
    const rowsWithGaps = new Set(
      nodes.flatMap(({ row, node }) => (missingValues(context, node, true).length > 0 ? row : [])),
    );
    const stored = await findStored(
      context,
      rows.filter(({ row }) => rowsWithGaps.has(row)),
    );
    // This first pass only puts the questions to `lookups`. The answers are read once they are verified.
    for (const { node } of nodes) brokenChecks(node);
    await lookups.verify();
    for (const { row, node } of nodes) {
      const isNew = !stored.has(node) && (node.shape.unkeyed === 'add' || suppliedKeys(node.shape).length > 0);
      for (const fault of [...brokenChecks(node), ...missingValues(context, node, isNew)]) addTo(faults, row, fault);
    }
    return faults;
  });
  return found ?? new Map();
}

/**
 * The faults of the mapped cells that are empty and must not be. A stored record keeps its value, unless the cell
 * clears it.
 */
function missingValues({ writePlan }: WriteContext, node: FlatNode, isNew: boolean): Fault[] {
  const { type, columns, links, only, mode } = node.shape;
  return writePlan.planOf(node.shape).table.validation.mandatory.flatMap((column) => {
    const given = [
      ...(columns.includes(column) ? [node.values[columns.indexOf(column)]] : []),
      ...links.flatMap((link, position) =>
        position < node.shape.plannedLinks && columnsSetBy(link).includes(column) ? [node.links[position]] : [],
      ),
    ];
    if (given.length === 0 || given.some((value) => value !== null && value !== CLEAR)) return [];
    const isFilled = fillsItself(column) || (initialText(type, column) ?? scopeText(type, column)) !== undefined;
    const isWrong = isNew ? !isFilled && only !== 'update' : mode === 'save' && given.includes(CLEAR);
    const fault = isWrong && missingValue(node, column, writePlan.shapes);
    return fault && fault.field !== null ? fault : [];
  });
}
