// Checks each write of a simulation against its table's rules: mandatory columns, the scope, owners, checks and unique
// keys.

import { RowError } from '../../errors.js';
import type { FlatNode } from '../../graph/flat/node.js';
import { type Column, fillsItself, isSetIn } from '../../model/types.js';
import { brokenCheck, duplicate, missingValue, outsideScope, ownerCount } from '../faults.js';
import type { TablePlan } from '../plan/table-plan.js';
import { isKnown, type RecordValues, sameValue, type SimulatedRecord } from '../state/records.js';
import { isUnresolved } from './matching.js';
import type { SimulatedTables } from './tables.js';

/** One node's effect on one record. */
export interface Write {
  readonly node: FlatNode;
  readonly record: SimulatedRecord;
  /** Undefined if the node created the record. */
  readonly before: RecordValues | undefined;
  /** A bit for each key under which the node has just found no record, and which so needs no check for duplicates. */
  readonly freeKeys: number;
}

/** The first mandatory column that a new record with these values would lack. */
export function lackingColumn(table: TablePlan, values: RecordValues): Column | undefined {
  for (const column of table.validation.mandatory) {
    const value = values[column.index];
    if (value === null || (value === undefined && !fillsItself(column))) return column;
  }
  return undefined;
}

/**
 * Checks a record, as one row leaves it, against the table's rules. The database sees only the last state that a batch
 * gives a record, so without this a later row could hide an earlier row's fault.
 */
export function validate(tables: SimulatedTables, write: Write): void {
  const { node, record, before } = write;
  if (before) {
    const lacking = record.table.validation.mandatory.find((column) => record.values[column.index] === null);
    if (lacking) throw new RowError(missingValue(node, lacking, tables.writePlan.shapes));
  }
  for (const { column, text } of record.table.type.scope) {
    // No write may put a record outside the scope, whatever has set the column.
    if (record.values[column.index] !== (before ? before[column.index] : text)) throw outsideScope(node, column);
  }
  if (record.table.validation.rivalOwners.length > 0) validateOwners(record);

  for (const check of record.table.type.checks) {
    if (!touches(write, check.columns)) continue;
    const tuple = check.columns.map((column) => record.read(column));
    if (!isKnown(tuple)) record.unverified = true;
    else if (!tables.lookups.passes(check, tuple)) throw brokenCheck(node, check, tuple);
  }
  validateKeys(tables, write);
}

/** Whether a write has created the record, or changed any of these columns. */
export function touches({ record, before }: Write, columns: readonly Column[]): boolean {
  return !before || columns.some((column) => !sameValue(column, before[column.index], record.values[column.index]));
}

function validateOwners(record: SimulatedRecord): void {
  const { type } = record.table;
  const { rivalOwners } = record.table.validation;
  const setOwners = rivalOwners.filter(({ foreignKey }) => isSetIn(foreignKey, (column) => record.read(column)));
  if (setOwners.length !== 1) throw ownerCount(type, rivalOwners, setOwners.length);
}

function validateKeys(tables: SimulatedTables, write: Write): void {
  const { node, record, freeKeys } = write;
  const { keys } = record.table.matching;
  for (let index = 0; index < keys.length; index++) {
    const matcher = keys[index]!;
    const { key, columns, predicate } = matcher;
    if (!key.index || freeKeys & (1 << index) || hasGeneratedPart(record, columns)) continue;
    if (!touches(write, columns) && !(predicate && touches(write, predicate.columns))) continue;
    const tuple = columns.map((column) => record.read(column));
    if (tuple.some(isUnresolved) || (tuple.includes(null) && !key.nullsEqual)) continue;
    if (predicate && !tables.satisfies(predicate, (column) => record.read(column))) continue;
    if (tables.find(matcher, tuple).some((other) => other !== record)) throw duplicate(node, key.index, columns);
  }
}

function hasGeneratedPart(record: SimulatedRecord, columns: readonly Column[]): boolean {
  for (const column of columns) {
    if (record.values[column.index] === undefined && fillsItself(column) && column.constantDefault === undefined) {
      return true;
    }
  }
  return false;
}
