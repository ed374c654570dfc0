import type { RecordType } from '../../model/types.js';
import { type Connection, queryRow } from '../../postgres/sql.js';
import { UNJOURNALLED } from '../../writer/journal/entry.js';

export function untraceableTables(types: readonly RecordType[]): string[] {
  return types
    .filter(({ spec }) => !spec.traceable)
    .map(({ name }) => `${UNJOURNALLED} ${name}: it has rules or heirs, or not all of it may be read.`);
}

/** The foreign keys that the database resets when a run changes a key of one of these types. */
function resetReferences(types: readonly RecordType[]): string[] {
  // A record's only key is what it is matched by, so a run never changes it.
  return types
    .filter(({ keys }) => keys.length > 1)
    .flatMap((type) =>
      type.references.flatMap(({ to }) =>
        to.spec.foreignKeys
          .filter(({ referencedTable: target, resetsOnUpdate }) => resetsOnUpdate && target === type.name)
          .map(
            ({ columns, referencedColumns: targetColumns }) =>
              `Where a row changes ${type.name}.${targetColumns.join(', ')}, a foreign key resets ${to.name}.${columns.join(', ')}. Undo does not restore that.`,
          ),
      ),
    );
}

/** What undo cannot take back of a run that writes these types. */
export function undoGaps(types: readonly RecordType[]): string[] {
  return [...new Set([...untraceableTables(types), ...resetReferences(types)])];
}

/** For a run of version 1, whose journal holds floats as the server prints them. */
export async function roundingWarnings(connection: Connection, updated: readonly RecordType[]): Promise<string[]> {
  const [digits] = await queryRow(connection, "select reset_val from pg_settings where name = 'extra_float_digits'");
  return updated
    .filter(({ columns }) => Number(digits) < 1 && columns.some(({ kind }) => kind === 'float'))
    .map(
      ({ name }) =>
        `An earlier release kept the old floats of ${name} as this server prints them, so they may come back rounded.`,
    );
}
