// Applies the mappings that set single keys within a json column, and leaves the column's other keys as they are.

import { CLEAR, type FlatNode, keyText } from '../../graph/flat/node.js';
import { applyJsonPatches, type JsonPatch } from '../../migrate/cells/json-patch.js';
import type { Column } from '../../model/types.js';
import { InvalidValue, invalidValue } from '../../model/values/invalid-value.js';
import type { ShapePlan } from '../plan/write-plan.js';
import type { IncomingValues, RecordValue, SimulatedRecord } from '../state/records.js';

function patchOf({ shape, values }: FlatNode, position: number): JsonPatch[] {
  const given = values[position];
  const { keys } = shape.columns[position]!.within!;
  if (given === CLEAR) return [{ keys, value: null, onlyFills: false }];
  return given ? [{ keys, value: keyText(given) ?? null, onlyFills: typeof given !== 'string' }] : [];
}

/**
 * The value on top of which keys are set: a whole value that the node gives, or else the record's value, or else the
 * default.
 */
function baseValue(column: Column, incoming: IncomingValues, record: SimulatedRecord | undefined): RecordValue {
  const whole = incoming[column.index];
  if (whole !== undefined) return whole;
  return record ? record.read(column) : (column.initial ?? column.constantDefault ?? null);
}

/** Puts in `incoming` each json column with the node's keys set. `record` is undefined for a new record. */
export function setJsonKeys(
  node: FlatNode,
  jsonKeys: ShapePlan['jsonKeys'],
  incoming: IncomingValues,
  record?: SimulatedRecord,
): void {
  for (const { column, positions } of jsonKeys) {
    const base = baseValue(column, incoming, record);
    const patches = positions.flatMap((position) => patchOf(node, position));
    try {
      const before = typeof base === 'string' ? base : null;
      const text = applyJsonPatches(before, patches, column.castType === 'jsonb');
      if (text !== before) incoming[column.index] = text;
      else if (!record && text === null && column.mandatory) incoming[column.index] = '{}';
      // Only the database can check the new value against the column's domain.
      if (record && column.domain) record.unverified = true;
    } catch (error) {
      const field = positions.map((position) => node.shape.fields[position]).find(Boolean) ?? null;
      throw error instanceof InvalidValue ? invalidValue(field, column.name, error) : error;
    }
  }
}
