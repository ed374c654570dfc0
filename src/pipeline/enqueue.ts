import { basename } from 'node:path';
import { messageOf } from '../errors.js';
import { openDelimited } from '../input/delimited/index.js';
import { loadMigration } from '../input/migration-file.js';
import type { Source } from '../input/source.js';
import type { StoredRow } from '../input/table.js';
import { insertRun, newRunId, type Run, updateRun } from '../ledger/runs.js';
import type { MigrationDefinition } from '../migrate/definition.js';
import { compilePlan, describeLinks } from '../migrate/plan.js';
import { inTransaction } from '../postgres/pool.js';
import type { Pinned } from './pinned.js';
import { catalogueFor, checkCode, checkPrivileges, planWarnings } from './preflight.js';
import { modelFor } from './run-context.js';
import { checkCount } from './settings.js';
import type { Connections, Site } from './site.js';
import { batchesOf, type RowRange, storeInput } from './store-input.js';
import { Survey } from './survey.js';

export interface EnqueueOptions {
  readonly batchSize?: number;
  /** Loads only these rows. They keep their numbers. */
  readonly rows?: RowRange;
  /** Calls the `extract` shims, and keeps their lines for `extract`. */
  readonly extract?: boolean;
  /** Aborting it before the input is safe leaves no run. */
  readonly signal?: AbortSignal;
}

/** Checks a migration against the database and the file, and stores the run whole, or else nothing. */
export async function enqueue(
  connections: Connections,
  definition: string | MigrationDefinition,
  file: Source,
  options: EnqueueOptions,
): Promise<Run> {
  checkCount('batchSize', options.batchSize, 1);
  checkCount('rows.from', options.rows?.from, 1);
  checkCount('rows.to', options.rows?.to, options.rows?.from ?? 1);
  const size = { rows: options.batchSize ?? connections.settings.batchSize, bytes: connections.settings.batchBytes };
  const loaded = await loadMigration(definition);
  const { migration } = loaded;
  const table = await openDelimited(file);

  return inTransaction(connections.pool, async (connection) => {
    const plan = compilePlan(
      modelFor(await catalogueFor(connection, loaded), migration),
      migration,
      table.reading.header,
    );
    checkPrivileges(plan);
    await checkCode(plan, loaded.code, options.extract);
    const site = await connections.site();
    const ledger = site.ledger.on(connection);
    const id = newRunId();
    await insertRun(ledger, { id, file: basename(file.name), target: plan.parts[0]!.shape.type.name });

    const survey = new Survey(plan, table.reading);
    async function* surveyed(): AsyncGenerator<StoredRow[]> {
      for await (const rows of batchesOf(table, size, options.rows)) {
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
      code: loaded.code,
      extracts: options.extract ?? false,
      batchSize: size.rows,
      links: describeLinks(plan),
      warnings: [
        ...planWarnings(plan),
        ...site.queues.warnings,
        ...(read === 0 ? [`The file has no data rows${options.rows ? ' in that range' : ''}.`] : []),
      ],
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
