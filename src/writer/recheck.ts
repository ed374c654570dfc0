import { allDone, type Connection, unawaited } from '../postgres/sql.js';
import { readAgain } from '../postgres/statements/lookups.js';
import { areCurrent, lockRecords, type RowLock, type RowVersion } from '../postgres/statements/versions.js';
import type { TablePlan } from './plan/write-plan.js';
import type { StoredRecord } from './state/records.js';
import { Simulation } from './simulate/simulation.js';

/**
 * Locks the records that a simulation would change, and then tells whether all that it has read still stands. If so, its
 * rows fall before or after each transaction of the application. If not, the locks stay, so that the next try gets through.
 */
export async function recheckLookups({ lookups, tables }: Simulation): Promise<boolean> {
  const { connection, records } = lookups;
  const writes = tables.changed.some((some) => some.length > 0);
  const read = tables.writePlan.tables.flatMap((table) => {
    // Rows that write nothing may count as saved before any change that came after their lookups.
    const stored = [...(records.get(table)?.values() ?? [])].filter(({ isFromCache }) => writes || isFromCache);
    return stored.length > 0 ? { table, stored } : [];
  });
  for (const { table, stored } of writes ? read : []) {
    const changing = tables.changed[table.rank]!.flatMap((record) =>
      record.values === record.stored?.values ? [] : (record.stored ?? []),
    );
    lock(connection, table, changing, 'no key update');
    if (table.isLooselyReferred) lock(connection, table, stored, 'key share');
    for (const record of changing) setCachedVersion(record, undefined);
  }
  const changed = await allDone(read.map(({ table, stored }) => changedAmong(connection, table, stored)));
  read.forEach(({ table }, at) => table.written && lock(connection, table, changed[at]!, 'no key update'));
  const isConfirmed = !lookups.isInconsistent && changed.every((some) => some.length === 0);
  if (!isConfirmed) lookups.sources.cache?.clear();
  return isConfirmed;
}

function lock(connection: Connection, { type }: TablePlan, records: readonly StoredRecord[], strength: RowLock): void {
  // Any row lock needs the right to update.
  if (records.length > 0 && type.spec.privileges?.update !== false)
    unawaited(lockRecords(connection, type, records, strength));
}

/** A change to a column that no row's outcome depends on does not count, or a busy table could never be written. */
async function changedAmong(
  connection: Connection,
  table: TablePlan,
  stored: readonly StoredRecord[],
): Promise<StoredRecord[]> {
  const { type, fetched, assumed, versioned } = table;
  if (
    versioned &&
    (await areCurrent(
      connection,
      type,
      stored.map(({ version }) => version!),
    ))
  )
    return [];
  const changed = new Set(stored);
  for (const { probe, texts, version } of await readAgain(connection, type, stored, fetched, versioned)) {
    const record = stored[probe]!;
    const differing = fetched.filter(({ index }, at) => texts[at] !== record.values[index]);
    if (!differing.some((column) => record.isFromCache || assumed.includes(column))) changed.delete(record);
    setCachedVersion(record, differing.length === 0 ? version : undefined);
  }
  return [...changed];
}

function setCachedVersion({ cached = [] }: StoredRecord, version: RowVersion | undefined): void {
  for (const entry of cached) entry.version &&= version;
}
