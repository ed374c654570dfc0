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

// What the tables can tell of rows that are not written. Their graphs lack the cells that could not be read.

/** The stored record of each node that has a complete key. */
export async function storedRecordsOf(
  target: WriteContext,
  rows: readonly WriteRow[],
): Promise<Map<FlatNode, StoredRecord>> {
  await dropRefusedValues(target, rows);
  return findStored(target, rows);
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
    for (const search of searches.filter(({ isOwn }) => isOwn)) {
      const tuple = tupleFor(node, search);
      const [record] = tuple ? lookups.stored(search.matcher, tupleToken(search.matcher.columns, tuple), tuple) : [];
      if (record) found.set(node, record);
    }
  }
  return found;
}

/** Empties the values that only the database can read and that it refuses. Gives their faults, by row. */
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

/** By row: the faults that single cells have, whatever the rest of their row. An empty one counts last. */
export async function cellFaults(target: WriteContext, rows: readonly WriteRow[]): Promise<Map<number, Fault[]>> {
  const { connection } = target;
  const nodes = rows.flatMap(({ row, graph = [] }) =>
    graph.flatMap((node) => (node.shape.mode === 'find' ? [] : { row, node })),
  );
  const lookups = new Lookups(connection, {});
  const broken = (node: FlatNode): Fault[] =>
    node.shape.type.checks.flatMap((check) => {
      const [column, other] = check.columns;
      const text = column && !other && fieldOf(node.shape, column) && node.values[node.shape.columns.indexOf(column)];
      return typeof text === 'string' && !lookups.passes(check, [text])
        ? plainFault(brokenCheck(node, check, [text]))
        : [];
    });
  const asksNothing = ({ node }: { node: FlatNode }): boolean =>
    node.shape.type.checks.length === 0 &&
    !node.shape.columns.some(needsDatabase) &&
    lacking(target, node, true).length === 0;
  if (nodes.every(asksNothing)) return new Map();

  const found = await unlessRefused(connection, isRefusal, async () => {
    const faults = await dropRefusedValues(target, rows);
    const doubtful = new Set(nodes.flatMap(({ row, node }) => (lacking(target, node, true).length > 0 ? row : [])));
    const stored = await findStored(
      target,
      rows.filter(({ row }) => doubtful.has(row)),
    );
    for (const { node } of nodes) broken(node);
    await lookups.verify();
    for (const { row, node } of nodes) {
      const isNew = !stored.has(node) && (node.shape.unkeyed === 'add' || suppliedKeys(node.shape).length > 0);
      for (const fault of [...broken(node), ...lacking(target, node, isNew)]) addTo(faults, row, fault);
    }
    return faults;
  });
  return found ?? new Map();
}

/** The mapped cells that are empty and must not be. A stored record keeps its value, unless the cell clears it. */
function lacking({ writePlan }: WriteContext, node: FlatNode, isNew: boolean): Fault[] {
  const { type, columns, links, only, mode } = node.shape;
  return writePlan.planOf(node.shape).table.mandatory.flatMap((column) => {
    const given = [
      ...(columns.includes(column) ? [node.values[columns.indexOf(column)]] : []),
      ...links.flatMap((link, at) =>
        at < node.shape.plannedLinks && columnsSetBy(link).includes(column) ? [node.links[at]] : [],
      ),
    ];
    if (given.length === 0 || given.some((value) => value !== null && value !== CLEAR)) return [];
    const isFilled = fillsItself(column) || (initialText(type, column) ?? scopeText(type, column)) !== undefined;
    const isWrong = isNew ? !isFilled && only !== 'update' : mode === 'save' && given.includes(CLEAR);
    const fault = isWrong && missingValue(node, column, writePlan.shapes);
    return fault && fault.field !== null ? fault : [];
  });
}
