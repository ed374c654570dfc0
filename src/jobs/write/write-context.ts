import { findPairs, savePairs } from '../../ledger/writes/external-ids.js';
import { insertEntries } from '../../ledger/writes/journal.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { firstWaiting } from '../../ledger/writes/waiting-rows.js';
import { asOwnRole } from '../../postgres/connection/settings.js';
import type { ExternalIds } from '../../writer/external-ids.js';
import type { WaitingLookup } from '../../writer/lookup/lookups.js';
import type { WriteContext } from '../../writer/write-context.js';
import type { QueuedRow } from '../../queues/payloads.js';
import type { RunContext } from '../context/run-context.js';
import type { RunTables } from '../../run/run-tables.js';

/** What the writer needs for a run's tables, in one transaction. `rows` are those in hand. */
export function writeContextOf(
  context: RunContext,
  tables: RunTables,
  ledger: Ledger,
  run: Run,
  rows: readonly QueuedRow[] = [],
): WriteContext {
  const inHand = rows.map(({ row }) => row);
  const connection = context.target ?? ledger.connection;
  const inLedger = <T>(work: () => Promise<T>): Promise<T> => asOwnRole(connection, tables.migration.session, work);
  const waiting: WaitingLookup = (signatures) => inLedger(() => firstWaiting(ledger, run.id, signatures, inHand));
  // On the tables' own connection, so that a dry run's ids are rolled back with its records.
  const beside = ledger.on(connection);
  const externalIds: ExternalIds = {
    find: (type, ids) => inLedger(() => findPairs(beside, tables.idSpaceOf(type), ids)),
    save: (type, pairs, created) => inLedger(() => savePairs(beside, run.id, tables.idSpaceOf(type), pairs, created)),
  };
  return {
    connection,
    writePlan: tables.writePlan,
    lookupSources: { cache: context.cacheFor(tables), waiting: run.waiting > 0 ? waiting : undefined, externalIds },
    flushSettings: {
      namedIds: context.pinned.namedIds,
      externalIds,
      journal: run.journalled ? (entries) => inLedger(() => insertEntries(ledger, run.id, entries)) : undefined,
    },
  };
}
