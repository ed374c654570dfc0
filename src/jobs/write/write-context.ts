import { findPairs, savePairs } from '../../ledger/writes/external-ids.js';
import { insertEntries } from '../../ledger/writes/journal.js';
import { firstWaiting } from '../../ledger/writes/waiting-rows.js';
import { asOwnRole } from '../../postgres/connection/settings.js';
import type { QueuedRow } from '../../queues/payloads.js';
import type { RunTables } from '../../run/run-tables.js';
import type { ExternalIds } from '../../writer/external-ids.js';
import type { WaitingLookup } from '../../writer/lookup/lookups.js';
import type { WriteContext } from '../../writer/write-context.js';
import { tablesConnection } from '../context/run-context.js';
import type { Turn } from './turn.js';

/**
 * Connects the writer to a run for one transaction. The writer knows nothing of the ledger, so it is given functions
 * that reach the run's waiting rows, `@id`s and journal. `rows` are the rows about to be written.
 */
export function writeContextOf(
  { context, ledger, run }: Turn,
  tables: RunTables,
  rows: readonly QueuedRow[] = [],
): WriteContext {
  const connection = tablesConnection(context, ledger);
  // The migration's `session` may set a role that has no rights in the ledger.
  const inLedger = <T>(work: () => Promise<T>): Promise<T> => asOwnRole(connection, tables.migration.session, work);

  const rowNumbers = rows.map(({ row }) => row);
  const waiting: WaitingLookup = (signatures) => inLedger(() => firstWaiting(ledger, run.id, signatures, rowNumbers));
  // Ids are kept on the tables' own connection, so that a dry run's ids are rolled back with its records.
  const idLedger = ledger.on(connection);
  const externalIds: ExternalIds = {
    find: (type, ids) => inLedger(() => findPairs(idLedger, tables.idSpaceOf(type), ids)),
    save: (type, pairs, created) => inLedger(() => savePairs(idLedger, run.id, tables.idSpaceOf(type), pairs, created)),
  };
  return {
    connection,
    writePlan: tables.writePlan,
    lookupSources: {
      cache: context.compiled.cacheFor(tables),
      waiting: run.waiting > 0 ? waiting : undefined,
      externalIds,
    },
    flushSettings: {
      namedIds: context.pinned.namedIds,
      externalIds,
      journal: run.journalled ? (entries) => inLedger(() => insertEntries(ledger, run.id, entries)) : undefined,
    },
  };
}
