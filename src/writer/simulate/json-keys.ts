import { CLEAR, type FlatNode, keyText } from '../../graph/flat/node.js';
import { type JsonPatch, patched } from '../../migrate/cells/json-patch.js';
import { InvalidValue, invalidValue } from '../../model/values/invalid-value.js';
import type { ShapePlan } from '../plan/write-plan.js';
import type { IncomingValues, SimulatedRecord } from '../state/records.js';

function patchOf({ shape, values }: FlatNode, position: number): JsonPatch[] {
  const [given, { keys }] = [values[position], shape.columns[position]!.within!];
  if (given === CLEAR) return [{ keys, value: null, onlyFills: false }];
  return given ? [{ keys, value: keyText(given) ?? null, onlyFills: typeof given !== 'string' }] : [];
}

/** Sets a node's keys in its json columns: on top of a whole value that it gives, or else of the record's or the default. */
export function setJsonKeys(
  node: FlatNode,
  jsonKeys: ShapePlan['jsonKeys'],
  incoming: IncomingValues,
  record?: SimulatedRecord,
): void {
  for (const { column, positions } of jsonKeys) {
    const whole = incoming[column.index];
    const base =
      whole !== undefined ? whole : record ? record.read(column) : (column.initial ?? column.constantDefault ?? null);
    const patches = positions.flatMap((position) => patchOf(node, position));
    try {
      const before = typeof base === 'string' ? base : null;
      const text = patched(before, patches, column.castType === 'jsonb');
      if (text !== before) incoming[column.index] = text;
      else if (!record && text === null && column.mandatory) incoming[column.index] = '{}';
      // Only the database can hold a value to its domain.
      if (record && column.domain) record.unverified = true;
    } catch (error) {
      const field = positions.map((position) => node.shape.fields[position]).find(Boolean) ?? null;
      throw error instanceof InvalidValue ? invalidValue(field, column.name, error) : error;
    }
  }
}
