// Orders the files of an export, so that records are loaded before the rows that refer to them. A row whose
// reference is not there yet has to wait for the end of the run, which is slow.

import type { Mode, Shape } from '../../graph/flat/node.js';
import { type Column, type RecordType, type Reference, scopeText } from '../../model/types.js';
import { type Plan, shapesOf } from './plan.js';

/** What the order of files depends on, for one file. Tables are given by name. */
interface FileTables {
  /** The file's position among the plans. */
  readonly index: number;
  /** The table of the file's target. */
  readonly target: string;
  /** The tables in which the file creates or updates records. */
  readonly saved: ReadonlySet<string>;
  /** The tables whose records the file refers to, or looks up. */
  readonly referenced: ReadonlySet<string>;
}

/**
 * The indexes of the plans in the order in which to load their files. A file that is referred to comes first. Otherwise
 * the given order is kept, also among files that refer to each other in a cycle.
 */
export function fileOrder(plans: readonly Plan[]): number[] {
  const remaining = plans.map(tablesOf);
  const order: number[] = [];
  for (let next = nextFile(remaining); next; next = nextFile(remaining)) {
    order.push(next.index);
    remaining.splice(remaining.indexOf(next), 1);
  }
  return order;
}

function tablesOf(plan: Plan, index: number): FileTables {
  const tableOf = (type: RecordType): string => type.spec.table;
  const typesInMode = (mode: Mode): RecordType[] =>
    plan.parts.filter(({ shape }) => shape.mode === mode).map(({ shape }) => shape.type);
  const referencedTypes = shapesOf(plan)
    .flatMap(referencesSetBy)
    .map(({ to }) => to);
  return {
    index,
    target: tableOf(plan.parts[0]!.type),
    saved: new Set(typesInMode('save').map(tableOf)),
    referenced: new Set([...referencedTypes, ...typesInMode('find')].map(tableOf)),
  };
}

/** A shape's links, and the references whose foreign key it fills directly with something other than the scope. */
function referencesSetBy({ type, columns, links }: Shape): Reference[] {
  const isMapped = (column: Column): boolean => columns.includes(column) && scopeText(type, column) === undefined;
  return [...links, ...type.references.filter(({ foreignKey }) => foreignKey?.columns.some(isMapped))];
}

function nextFile(remaining: readonly FileTables[]): FileTables | undefined {
  return (
    remaining.find((file) => !isBlocked(file, remaining)) ??
    remaining.find((file) => isInFirstCycle(file, remaining)) ??
    remaining[0]
  );
}

/**
 * Whether a file should be loaded after another. Two files with the same target never need each other. Nor does a file
 * need another for a table that both save, unless that table is the other file's target.
 */
function needs(file: FileTables, other: FileTables): boolean {
  if (file.target === other.target) return false;
  return [...file.referenced].some(
    (table) => table === other.target || (other.saved.has(table) && !file.saved.has(table)),
  );
}

/** Files with the same target keep their given order, since the last value wins. */
function isBlocked(file: FileTables, remaining: readonly FileTables[]): boolean {
  return remaining.some((other) => needs(file, other) || (other.index < file.index && other.target === file.target));
}

/** Whether a file is in a cycle of files that need each other, and that need no file outside the cycle. */
function isInFirstCycle(file: FileTables, remaining: readonly FileTables[]): boolean {
  const needed = allNeededBy(file, remaining);
  return needed.size > 1 && [...needed].every((other) => allNeededBy(other, remaining).has(file));
}

/** A file, and all the files that it needs directly or through others. */
function allNeededBy(file: FileTables, remaining: readonly FileTables[]): Set<FileTables> {
  const reached = new Set([file]);
  for (const from of reached) {
    for (const other of remaining) if (needs(from, other)) reached.add(other);
  }
  return reached;
}
