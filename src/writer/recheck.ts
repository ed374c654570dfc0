// The writer's recheck, between a simulation and its flush: locks the records that will change, and makes sure that no
// other client has changed a record that the simulation has read.

import { allDone, type Connection, unawaited } from '../postgres/sql.js';
import { readAgain } from '../postgres/statements/lookups.js';
import { areCurrent, lockRecords, type RowLock, type RowVersion } from '../postgres/statements/versions.js';
import type { TablePlan } from './plan/table-plan.js';
import type { Simulation } from './simulate/simulation.js';
import type { StoredRecord } from './state/records.js';

/**
 * Locks the records that a simulation would change, and then tells whether all that it has read still stands. If so,
 * the rows count as saved wholly before or wholly after each transaction of the application. If not, the locks stay, so
 * that the next try gets through.
 */
export async function recheckLookups({ lookups, tables }: Simulation): Promise<boolean> {
  const { connection, records } = lookups;
  const writes = tables.hasChanges;
  const read = tables.writePlan.tables.flatMap((table) => {
    // Rows that write nothing may count as saved before any change that came after their lookups.
    const stored = [...(records.get(table)?.values() ?? [])].filter(({ isFromCache }) => writes || isFromCache);
    return stored.length > 0 ? { table, stored } : [];
  });
  for (const { table, stored } of writes ? read : []) {
    const changing = tables
      .stateOf(table)
      .changed.flatMap((record) => (record.values === record.stored?.values ? [] : (record.stored ?? [])));
    lock(connection, table, changing, 'no key update');
    if (table.locking.isLooselyReferred) lock(connection, table, stored, 'key share');
    for (const record of changing) setCachedVersion(record, undefined);
  }
  const checked = await allDone(
    read.map(async ({ table, stored }) => ({ table, changed: await changedAmong(connection, table, stored) })),
  );
  for (const { table, changed } of checked) {
    if (table.locking.written) lock(connection, table, changed, 'no key update');
  }
  const stillStands = !lookups.isInconsistent && checked.every(({ changed }) => changed.length === 0);
  if (!stillStands) lookups.sources.cache?.clear();
  return stillStands;
}

function lock(connection: Connection, { type }: TablePlan, records: readonly StoredRecord[], strength: RowLock): void {
  // Any row lock needs the right to update.
  if (records.length > 0 && type.spec.privileges?.update !== false) {
    unawaited(lockRecords(connection, type, records, strength));
  }
}

/**
 * The records that have changed or gone since their lookup. A change to a column on which no row's outcome depends does
 * not count, or else a busy table could never be written.
 */
async function changedAmong(
  connection: Connection,
  table: TablePlan,
  stored: readonly StoredRecord[],
): Promise<StoredRecord[]> {
  const { type } = table;
  const { fetched, decisive, versioned } = table.lookup;
  if (versioned) {
    const versions = stored.map(({ version }) => version!);
    if (await areCurrent(connection, type, versions)) return [];
  }
  const changed = new Set(stored);
  for (const { probe, texts, version } of await readAgain(connection, type, stored, fetched, versioned)) {
    const record = stored[probe]!;
    const differing = fetched.filter(({ index }, position) => texts[position] !== record.values[index]);
    if (!differing.some((column) => record.isFromCache || decisive.includes(column))) changed.delete(record);
    setCachedVersion(record, differing.length === 0 ? version : undefined);
  }
  return [...changed];
}

/** Gives a record's cache entries a new version, or drops them with `undefined`. A dropped entry stays dropped. */
function setCachedVersion({ cached = [] }: StoredRecord, version: RowVersion | undefined): void {
  for (const entry of cached) entry.version &&= version;
}
