// Tracing a record: finds in the journal which rows of which runs have written it.

import type { Ledger } from '../../ledger/ledger.js';
import { entriesWith } from '../../ledger/writes/journal.js';
import { getOrAdd } from '../../maps.js';
import type { Connection } from '../../postgres/sql.js';
import { identityOf, splitStamp } from '../../postgres/statements/stamps.js';
import { fileAt, isOfExport, type Pinned, readPinned } from '../../run/pinned.js';
import { recordsWith, type TraceKey } from './find-by-key.js';

/** One row's writing of one record. */
export interface Trace {
  readonly table: string;
  readonly key: Readonly<Record<string, string>>;
  readonly action: 'created' | 'updated';
  readonly run: string;
  readonly file: string;
  /** The row's number. It is 0 where `absent` made the change. */
  readonly row: number;
  readonly at: string;
}

/**
 * The writes to the records that have a key, oldest first. Throws if there is no such record. Call it in a transaction.
 */
export async function traceRecords(
  connection: Connection,
  ledger: Ledger | undefined,
  typeName: string,
  key: TraceKey,
): Promise<Trace[]> {
  const { type, found } = await recordsWith(connection, ledger, typeName, key);
  if (!ledger) return [];
  const identity = identityOf(type);
  const pinnedByRun = new Map<string, Promise<Pinned>>();
  const traces: Trace[] = [];
  for (const json of found) {
    const values = JSON.parse(json) as string[];
    const record = {
      table: type.name,
      key: Object.fromEntries(identity.map(({ name }, part) => [name, values[part]!])),
    };
    for (const entry of await entriesWith(ledger, type.spec.table, json)) {
      const pinned = await getOrAdd(pinnedByRun, entry.run, () => readPinned(ledger, entry.run));
      const index = entry.stamps.split('\n').findIndex((stamp) => splitStamp(stamp).json === json);
      // Several rows of one batch can write one record. If the entry created it, the first of them did.
      const rows = [entry.rows[index] ?? []].flat();
      for (const [position, row] of rows.entries()) {
        traces.push({
          ...record,
          action: entry.created && position === 0 ? 'created' : 'updated',
          run: entry.run,
          file: row > 0 && isOfExport(pinned) ? fileAt(pinned, row).name : entry.file,
          row,
          at: new Date(entry.at).toISOString(),
        });
      }
    }
  }
  return traces;
}
