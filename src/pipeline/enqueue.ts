import { basename } from 'node:path';
import { messageOf } from '../errors.js';
import { openDelimited } from '../input/delimited/index.js';
import { loadMigration } from '../input/migration-file.js';
import type { Source } from '../input/source.js';
import type { StoredRow } from '../input/table.js';
import { insertRun, newRunId, type Run, updateRun } from '../ledger/runs.js';
import { compilePlan, describeLinks } from '../migrate/plan.js';
import { inTransaction } from '../postgres/pool.js';
import type { Pinned } from './pinned.js';
import { catalogueFor, checkPrivileges, planWarnings } from './preflight.js';
import { modelFor } from './run-context.js';
import { checkCount } from './settings.js';
import type { Connections, Site } from './site.js';
import { batchesOf, storeInput } from './store-input.js';
import { Survey } from './survey.js';

export interface EnqueueOptions {
  readonly batchSize?: number;
  /** Aborting it before the input is safe leaves no run. */
  readonly signal?: AbortSignal;
}

/** Checks a migration against the database and the file, and stores the run whole, or else nothing. */
export async function enqueue(
  connections: Connections,
  migrationPath: string,
  file: Source,
  options: EnqueueOptions,
): Promise<Run> {
  checkCount('batchSize', options.batchSize, 1);
  const size = { rows: options.batchSize ?? connections.settings.batchSize, bytes: connections.settings.batchBytes };
  const loaded = await loadMigration(migrationPath);
  const { migration } = loaded;
  const table = await openDelimited(file);

  return inTransaction(connections.pool, async (connection) => {
    const plan = compilePlan(
      modelFor(await catalogueFor(connection, loaded), migration),
      migration,
      table.reading.header,
    );
    checkPrivileges(plan);
    const site = await connections.site();
    const ledger = site.ledger.on(connection);
    const id = newRunId();
    await insertRun(ledger, { id, file: basename(file.name), target: plan.parts[0]!.type.name });

    const survey = new Survey(plan, table.reading);
    async function* surveyed(): AsyncGenerator<StoredRow[]> {
      for await (const rows of batchesOf(table, size)) {
        options.signal?.throwIfAborted();
        survey.add(rows);
        yield rows;
      }
    }
    const read = await storeInput(ledger, id, surveyed(), size);
    const pinned: Pinned = {
      version: 1,
      migration,
      reading: table.reading,
      namedIds: survey.namedIds,
      batchSize: size.rows,
      links: describeLinks(plan),
      warnings: [...planWarnings(plan), ...site.queues.warnings, ...(read === 0 ? ['The file has no data rows.'] : [])],
    };
    return updateRun(ledger, id, { read, pinned: JSON.stringify(pinned) });
  });
}

/** Tells the workers of a run. If the queue cannot be reached, they still find it in the ledger. */
export async function announce(site: Site, { id, epoch }: Run): Promise<void> {
  await site.queues.add('read', { run: id, epoch, after: 0 }).catch((error: unknown) => {
    site.log.warn({ run: id, cause: messageOf(error) }, 'the run is safe in the ledger, but could not be queued yet');
  });
}
