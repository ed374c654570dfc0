import { isSetIn, type Reference } from '../model/types.js';
import type { Connection, Text } from '../postgres/sql.js';
import { findRecords, type FoundRecord } from '../postgres/statements/lookups.js';

/** Locks the records, and gives all their columns, that a reference leads to from some others. `probe` is the index of the other. */
export async function relatedRecords(
  connection: Connection,
  reference: Reference,
  records: readonly FoundRecord[],
): Promise<FoundRecord[]> {
  const { columns, referencedColumns: targets, fixed } = reference.foreignKey ?? reference.inverse.foreignKey!;
  const [ours, theirs] = reference.foreignKey
    ? [columns, targets]
    : [targets, [...columns, ...fixed.map(({ column }) => column)]];
  const probes = records.flatMap(({ texts }, index) => {
    const tuple = ours.map((column) => texts[column.index] as Text);
    if (!reference.foreignKey)
      return tuple.includes(null) ? [] : { index, tuple: [...tuple, ...fixed.map(({ text }) => text)] };
    return isSetIn(reference.foreignKey, (column) => texts[column.index]) ? { index, tuple } : [];
  });
  if (probes.length === 0) return [];
  const search = { type: reference.to, parts: theirs.map((column) => ({ column })), indexed: false };
  const found = await findRecords(
    connection,
    search,
    probes.map(({ tuple }) => tuple),
    reference.to.columns,
    { locks: true },
  );
  return found.map((record) => ({ ...record, probe: probes[record.probe]!.index }));
}
