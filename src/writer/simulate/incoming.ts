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
import type { ShapePlan, TablePlan } from '../plan/write-plan.js';
import { setJsonKeys } from './json-keys.js';
import { isUnresolved } from './matching.js';
import { type IncomingValues, type RecordValues, sameValue, type SimulatedRecord } from '../state/records.js';

/** The node's own values, as far as they count in a match, with those of the scope. */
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

/** Sets the foreign key that points at `parent`. */
export function setForeignKey(
  node: FlatNode,
  incoming: IncomingValues,
  { foreignKey }: KeyedReference,
  parent: SimulatedRecord,
): void {
  for (let index = 0; index < foreignKey.columns.length; index++) {
    const column = foreignKey.columns[index]!;
    const target = foreignKey.referencedColumns[index]!;
    const value = parent.read(target);
    const scoped = scopeText(node.shape.type, column);
    if (scoped !== undefined) {
      if (scopeText(parent.table.type, target) !== scoped && !sameValue(column, value, scoped))
        throw outsideScope(node, column);
      continue;
    }
    const known = incoming[column.index];
    const differs = known != null && !isUnresolved(known) && !sameValue(column, known, value);
    if (differs && target.equality === undefined) throw contradiction(node, column);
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

/** Adds what only a new record gets. */
export function addInitialValues(
  { shape, values: givens }: FlatNode,
  table: TablePlan,
  incoming: IncomingValues,
): void {
  for (let index = 0; index < givens.length; index++) {
    const given = givens[index];
    if (given && typeof given !== 'string' && 'initial' in given && !isVirtual(shape.columns[index]!))
      incoming[shape.columns[index]!.index] ??= given.initial;
  }
  for (const column of table.withInitial)
    if (incoming[column.index] === undefined) incoming[column.index] = column.initial;
}

/** A stored record's values with the incoming ones applied: the same array if that changes nothing. */
export function merged(
  node: FlatNode,
  { jsonKeys }: ShapePlan,
  record: SimulatedRecord,
  incoming: IncomingValues,
): RecordValues {
  const { shape, values: givens } = node;
  for (let index = 0; index < givens.length; index++) {
    const given = givens[index];
    if (given === null || typeof given === 'string') continue;
    const column = shape.columns[index]!;
    if (isVirtual(column)) continue;
    if (given === CLEAR) {
      if (incoming[column.index] === undefined && mustClear(record, column)) incoming[column.index] = null;
    } else if (record.read(column) !== null && 'fill' in given! && incoming[column.index] === given.fill) {
      incoming[column.index] = undefined;
    }
  }
  if (record.table.rivalOwners.length > 0) dropOtherOwners(record.table, incoming);
  // It was found in the scope, perhaps under another spelling of the value.
  for (const { column } of shape.type.scope) incoming[column.index] = undefined;
  if (jsonKeys.length > 0) setJsonKeys(node, jsonKeys, incoming, record);

  let values: IncomingValues | undefined;
  const { columns } = shape.type;
  for (let index = 0; index < incoming.length; index++) {
    const value = incoming[index];
    if (value === undefined || value === record.values[index]) continue;
    if (!sameValue(columns[index]!, value, record.read(columns[index]!)))
      (values ??= [...record.values])[index] = value;
  }
  if (values) ofSameSubtype(node, record, incoming);
  return values ?? record.values;
}

/** A key spans a whole hierarchy, so it can find a record of another subtype than the node's. */
export function ofSameSubtype(node: FlatNode, record: SimulatedRecord, incoming: IncomingValues): SimulatedRecord {
  const { spec, columns } = node.shape.type;
  const kind = spec.hierarchy && columns.find(({ name }) => name === spec.hierarchy!.discriminator);
  if (kind && (incoming[kind.index] ?? record.read(kind)) !== record.read(kind))
    throw otherSubtype(node, kind, record.read(kind));
  return record;
}

/** An empty cell gave a new record its `not null` default, so the same value must not fail on that record later. */
function mustClear(record: SimulatedRecord, column: Column): boolean {
  if (primaryKeyOf(record.table.type)?.columns.includes(column)) return false;
  const given = column.initial ?? column.constantDefault;
  // There is no telling whether a stored value came from a default such as `now()`.
  if (given === undefined && fillsItself(column)) return false;
  return !sameValue(column, record.read(column), given);
}

/** A record that is given a new owner leaves its old one. */
function dropOtherOwners({ rivalOwners }: TablePlan, incoming: IncomingValues): void {
  const isGiven = ({ foreignKey }: KeyedReference): boolean => isSetIn(foreignKey, (column) => incoming[column.index]);
  if (rivalOwners.some(isGiven)) for (const owner of rivalOwners) if (!isGiven(owner)) clearForeignKey(incoming, owner);
}

/** Where a file gives only the id of a polymorphic reference that has one form, that is the form meant. */
export function completePolymorphic({ shape }: FlatNode, { direct }: ShapePlan, incoming: IncomingValues): void {
  for (const { foreignKey } of direct) {
    if (foreignKey.fixed.length === 0) continue;
    const id = foreignKey.columns.at(-1)!;
    if (incoming[id.index] == null || direct.filter((other) => other.foreignKey.columns.includes(id)).length > 1)
      continue;
    for (const { column, text } of foreignKey.fixed) if (!shape.columns.includes(column)) incoming[column.index] = text;
  }
}
