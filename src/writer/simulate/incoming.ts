// A node's incoming values: what the node gives each column of its table. These functions gather the values from the
// node, its links and the defaults, and merge them into a matched record.

import { CLEAR, type FlatNode } from '../../graph/flat/node.js';
import {
  type Column,
  columnsSetBy,
  fillsItself,
  isSetIn,
  type KeyedReference,
  primaryKeyOf,
  scopeText,
} from '../../model/types.js';
import { isVirtual } from '../../model/virtual-columns.js';
import { contradiction, otherSubtype, outsideScope } from '../faults.js';
import type { TablePlan } from '../plan/table-plan.js';
import type { ShapePlan } from '../plan/write-plan.js';
import { type IncomingValues, type RecordValues, sameValue, type SimulatedRecord } from '../state/records.js';
import { setJsonKeys } from './json-keys.js';
import { isUnresolved } from './matching.js';

/** The node's own values, as far as they count in a match, together with the scope's values. */
export function incomingValues(node: FlatNode): IncomingValues {
  const { shape, values: givens } = node;
  const incoming: IncomingValues = shape.type.columns.map(() => undefined);
  for (let index = 0; index < givens.length; index++) {
    const given = givens[index];
    const column = shape.columns[index]!;
    if (isVirtual(column)) continue;
    if (typeof given === 'string') incoming[column.index] = given;
    else if (given === CLEAR && column.nullable) incoming[column.index] = null;
    else if (given && 'fill' in given) incoming[column.index] = given.fill;
  }
  for (const { column, text } of shape.type.scope) {
    if (!sameValue(column, incoming[column.index] ?? text, text)) throw outsideScope(node, column);
    incoming[column.index] = text;
  }
  return incoming;
}

/**
 * Sets in `incoming` the foreign key that points at `referenced`. Throws if that contradicts the scope or the node's
 * values.
 */
export function setForeignKey(
  node: FlatNode,
  incoming: IncomingValues,
  { foreignKey }: KeyedReference,
  referenced: SimulatedRecord,
): void {
  for (let index = 0; index < foreignKey.columns.length; index++) {
    const column = foreignKey.columns[index]!;
    const referencedColumn = foreignKey.referencedColumns[index]!;
    const value = referenced.read(referencedColumn);
    const scoped = scopeText(node.shape.type, column);
    if (scoped !== undefined) {
      if (scopeText(referenced.table.type, referencedColumn) !== scoped && !sameValue(column, value, scoped)) {
        throw outsideScope(node, column);
      }
      continue;
    }
    const known = incoming[column.index];
    const differs = known != null && !isUnresolved(known) && !sameValue(column, known, value);
    if (differs && referencedColumn.equality === undefined) throw contradiction(node, column);
    incoming[column.index] = value;
  }
  for (const { column, text } of foreignKey.fixed) {
    if ((incoming[column.index] ?? text) !== text) throw contradiction(node, column);
    incoming[column.index] = text;
  }
}

/** Empties a foreign key, apart from the columns that something else has filled. */
export function clearForeignKey(incoming: IncomingValues, reference: KeyedReference): void {
  const columns = columnsSetBy(reference);
  const nullable = columns.filter((column) => column.nullable);
  for (const column of nullable.length > 0 ? nullable : columns) incoming[column.index] ??= null;
}

/** Adds the defaults that only a new record gets. */
export function addInitialValues(
  { shape, values: givens }: FlatNode,
  table: TablePlan,
  incoming: IncomingValues,
): void {
  for (let index = 0; index < givens.length; index++) {
    const given = givens[index];
    if (!given || typeof given === 'string' || !('initial' in given)) continue;
    const column = shape.columns[index]!;
    if (!isVirtual(column)) incoming[column.index] ??= given.initial;
  }
  for (const column of table.validation.withInitial) {
    if (incoming[column.index] === undefined) incoming[column.index] = column.initial;
  }
}

/**
 * A matched record's values with the incoming values applied. If nothing changes, the result is the record's own array.
 */
export function merged(
  node: FlatNode,
  { jsonKeys }: ShapePlan,
  record: SimulatedRecord,
  incoming: IncomingValues,
): RecordValues {
  const { shape, values: givens } = node;
  // Settle the values that depend on what the record holds: cells that clear, and defaults that only fill.
  for (let index = 0; index < givens.length; index++) {
    const given = givens[index];
    if (given == null || typeof given === 'string') continue;
    const column = shape.columns[index]!;
    if (isVirtual(column)) continue;
    if (given === CLEAR) {
      if (incoming[column.index] === undefined && mustClear(record, column)) incoming[column.index] = null;
    } else if (record.read(column) !== null && 'fill' in given && incoming[column.index] === given.fill) {
      incoming[column.index] = undefined;
    }
  }
  const { rivalOwners } = record.table.validation;
  if (rivalOwners.length > 0) dropOtherOwners(rivalOwners, incoming);
  // The record was found in the scope, perhaps under another spelling of the scope's value, which must stay as it is.
  for (const { column } of shape.type.scope) incoming[column.index] = undefined;
  if (jsonKeys.length > 0) setJsonKeys(node, jsonKeys, incoming, record);

  let values: IncomingValues | undefined;
  const { columns } = shape.type;
  for (let index = 0; index < incoming.length; index++) {
    const value = incoming[index];
    if (value === undefined || value === record.values[index]) continue;
    const column = columns[index]!;
    if (sameValue(column, value, record.read(column))) continue;
    values ??= [...record.values];
    values[index] = value;
  }
  if (values) checkSubtype(node, record, incoming);
  return values ?? record.values;
}

/**
 * Throws if the record is of another subtype than the node. A key spans a whole hierarchy, so it can find any subtype.
 */
export function checkSubtype(node: FlatNode, record: SimulatedRecord, incoming: IncomingValues): void {
  const { spec, columns } = node.shape.type;
  const { hierarchy } = spec;
  const kind = hierarchy && columns.find(({ name }) => name === hierarchy.discriminator);
  if (kind && (incoming[kind.index] ?? record.read(kind)) !== record.read(kind)) {
    throw otherSubtype(node, kind, record.read(kind));
  }
}

/**
 * Whether an empty cell must clear a `not null` column, which then fails the row. It need not where the record holds
 * the default: the same empty cell gave a new record that default, so loading the cell again must not fail.
 */
function mustClear(record: SimulatedRecord, column: Column): boolean {
  if (primaryKeyOf(record.table.type)?.columns.includes(column)) return false;
  const defaultText = column.initial ?? column.constantDefault;
  // There is no telling whether a stored value came from a default such as `now()`.
  if (defaultText === undefined && fillsItself(column)) return false;
  return !sameValue(column, record.read(column), defaultText);
}

/** Clears a record's old owner if the incoming values give it an owner of another type. */
function dropOtherOwners(rivalOwners: readonly KeyedReference[], incoming: IncomingValues): void {
  const isGiven = ({ foreignKey }: KeyedReference): boolean => isSetIn(foreignKey, (column) => incoming[column.index]);
  if (!rivalOwners.some(isGiven)) return;
  for (const owner of rivalOwners) if (!isGiven(owner)) clearForeignKey(incoming, owner);
}

/**
 * Fills in the type of a polymorphic reference of which a file gives only the id, provided that the reference has only
 * one form.
 */
export function completePolymorphic({ shape }: FlatNode, { direct }: ShapePlan, incoming: IncomingValues): void {
  for (const { foreignKey } of direct) {
    if (foreignKey.fixed.length === 0) continue;
    const id = foreignKey.columns.at(-1)!;
    if (incoming[id.index] == null || direct.filter((other) => other.foreignKey.columns.includes(id)).length > 1) {
      continue;
    }
    for (const { column, text } of foreignKey.fixed) if (!shape.columns.includes(column)) incoming[column.index] = text;
  }
}
