// Follows a reference from stored records to other stored records, as a deletion must in order to find dependents.

import { isSetIn, type Reference } from '../model/types.js';
import type { Connection, Text } from '../postgres/sql.js';
import { findRecords, type FoundRecord } from '../postgres/statements/lookups.js';

/**
 * Finds and locks the records to which a reference leads from `records`, with all their columns. The `probe` of each
 * result is the index in `records` of the record that led to it.
 */
export async function relatedRecords(
  connection: Connection,
  reference: Reference,
  records: readonly FoundRecord[],
): Promise<FoundRecord[]> {
  const { columns, referencedColumns, fixed } = reference.foreignKey ?? reference.inverse.foreignKey!;
  const nearColumns = reference.foreignKey ? columns : referencedColumns;
  const farColumns = reference.foreignKey ? referencedColumns : [...columns, ...fixed.map(({ column }) => column)];
  const probes = records.flatMap(({ texts }, index) => {
    const tuple = nearColumns.map((column) => texts[column.index] as Text);
    if (!reference.foreignKey) {
      return tuple.includes(null) ? [] : { index, tuple: [...tuple, ...fixed.map(({ text }) => text)] };
    }
    return isSetIn(reference.foreignKey, (column) => texts[column.index]) ? { index, tuple } : [];
  });
  if (probes.length === 0) return [];
  const search = { type: reference.to, parts: farColumns.map((column) => ({ column })), indexed: false };
  const found = await findRecords(
    connection,
    search,
    probes.map(({ tuple }) => tuple),
    reference.to.columns,
    { locks: true },
  );
  return found.map((record) => ({ ...record, probe: probes[record.probe]!.index }));
}
