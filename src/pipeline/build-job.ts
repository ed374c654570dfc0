import { plainFault, RowError } from '../errors.js';
import { GraphEncoder } from '../graph/wire.js';
import { sourceRows } from '../input/source-rows.js';
import { buildRow } from '../migrate/build-row.js';
import type { Plan } from '../migrate/plan.js';
import type { SourceRow } from '../migrate/row.js';
import type { Job } from './job.js';
import { type BuiltBatch, type BuiltRow, unpackRows } from './payloads.js';

/** Turns a batch of rows into graphs, and hands them to the write queue. */
export async function buildBatch({ site, contexts, ticket, body }: Job): Promise<void> {
  const { plan, pinned } = await contexts.of(ticket);
  const stored = await unpackRows(Buffer.from(body, 'base64'));
  const began = performance.now();
  const rows = stored.filter(([row]) => row > (ticket.skip ?? 0));
  const built = JSON.stringify(buildRows(plan, sourceRows(rows, pinned.reading)));
  await site.queues.add('write', { ...ticket, buildMs: performance.now() - began }, built);
}

function buildRows(plan: Plan, rows: readonly SourceRow[]): BuiltBatch {
  const encoder = new GraphEncoder(plan.header);
  const built = rows.map(({ row, line, cells, fault }): BuiltRow => {
    try {
      return [row, line, cells, fault ?? encoder.encode(buildRow(plan, cells), cells)];
    } catch (error) {
      if (!(error instanceof RowError)) throw error;
      return [row, line, cells, plainFault(error)];
    }
  });
  return { shapes: encoder.shapes, rows: built };
}
