// The warnings about what undo cannot take back. They are given when a run is enqueued, and again when it is undone.

import { distinct, message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import type { RecordType } from '../model/types.js';
import { type Connection, queryRow } from '../postgres/sql.js';

function untraceableTables(types: readonly RecordType[]): Message[] {
  return types
    .filter(({ spec }) => !spec.traceable)
    .map(({ name }) => message('table-not-journalled', { table: name }));
}

/** The foreign keys that the database resets when a run changes a key of one of these types. */
function resetReferences(types: readonly RecordType[]): Message[] {
  // A record's only key is what it is matched by, so a run never changes it.
  return types
    .filter(({ keys }) => keys.length > 1)
    .flatMap((type) =>
      type.references.flatMap(({ to }) =>
        to.spec.foreignKeys
          .filter(({ referencedTable, resetsOnUpdate }) => resetsOnUpdate && referencedTable === type.name)
          .map(({ columns, referencedColumns }) =>
            message('reset-not-undone', {
              table: type.name,
              columns: referencedColumns,
              otherTable: to.name,
              otherColumns: columns,
            }),
          ),
      ),
    );
}

/** What undo cannot take back of a run that writes these types. */
export function undoGaps(types: readonly RecordType[]): Message[] {
  return distinct([...untraceableTables(types), ...resetReferences(types)]);
}

/** Warns of floats that may come back rounded. The journal of a version 1 run holds them as the server prints them. */
export async function roundingWarnings(connection: Connection, updated: readonly RecordType[]): Promise<Message[]> {
  const [digits] = await queryRow(connection, "select reset_val from pg_settings where name = 'extra_float_digits'");
  return updated
    .filter(({ columns }) => Number(digits) < 1 && columns.some(({ kind }) => kind === 'float'))
    .map(({ name }) => message('floats-may-be-rounded', { table: name }));
}
