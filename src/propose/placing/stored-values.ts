// The only queries that a proposal sends about records: they count how many of a field's values a column already holds.

import pg from 'pg';
import type { Column, RecordType } from '../../model/types.js';
import { canonicalText } from '../../model/values/canonical.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import type { Connection } from '../../postgres/sql.js';
import { findRecords } from '../../postgres/statements/lookups.js';

/** Runs `work` in a read-only transaction of its own. */
export type ReadOnly = <T>(work: (connection: Connection) => Promise<T>) => Promise<T>;

const TIME_LIMIT_MS = 2000;
/** These pages make 16 MB. A larger table is searched only through an index. */
const MOST_PAGES_SCANNED = 2000;

/** The values with which to look a text up: one probe, or none if the column cannot hold the text. */
function probeFor(column: Column, text: string): string[][] {
  try {
    return [[canonicalText(column, text)]];
  } catch (error) {
    if (error instanceof InvalidValue) return [];
    throw error;
  }
}

/** Counts how many of the texts a column holds. Returns 0 if the database refuses the query, or takes too long. */
export async function countStored(
  readOnly: ReadOnly,
  type: RecordType,
  column: Column,
  texts: readonly string[],
): Promise<number> {
  const key = type.keys.find(({ columns }) => columns.includes(column));
  const isIndexed = key?.columns[0] === column || type.spec.indexes?.some(([first]) => first === column.name);
  const probes = texts.flatMap((text) => probeFor(column, text));
  if (probes.length === 0 || (!isIndexed && (type.spec.pages ?? 0) > MOST_PAGES_SCANNED)) return 0;
  const part = key?.parts.find((keyPart) => keyPart.column === column) ?? { column };
  try {
    return await readOnly(async (connection) => {
      await connection.query(`set local statement_timeout = ${TIME_LIMIT_MS}`);
      // `indexed` also limits the matches of each value.
      const found = await findRecords(connection, { type, parts: [part], indexed: true }, probes, []);
      return new Set(found.map(({ probe }) => probe)).size;
    });
  } catch (error) {
    if (error instanceof pg.DatabaseError) return 0;
    throw error;
  }
}
