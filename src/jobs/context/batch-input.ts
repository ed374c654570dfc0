// Fetches the rows that a ticket names from the ledger: from the stored input, or from the failed rows being retried.

import { plainFault } from '../../errors.js';
import type { StoredRow } from '../../input/opened-file.js';
import { isWidthFault } from '../../input/source-rows.js';
import { retryingBetween, type StoredFailure } from '../../ledger/failures/failed-rows.js';
import { chunksBetween } from '../../ledger/input/chunks.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { type Ticket, unpackRows } from '../../queues/payloads.js';
import type { LedgerRuntime } from '../../run/connections/ledger-runtime.js';

/** Unpacks a batch's rows. They stay packed until this is called, to save memory. */
export type BatchInput = () => StoredRow[];

/** The ticket of a batch of rows, as opposed to that of the job which ends a run. */
export type BatchTicket = Ticket & { readonly last: number };

export function isBatchTicket(ticket: Ticket): ticket is BatchTicket {
  return ticket.last !== undefined;
}

/** Fetches a batch's rows. There are none if the run has moved past them. */
export async function fetchInput(
  ledger: Ledger,
  run: Run,
  { after, last, skip = 0 }: BatchTicket,
): Promise<BatchInput> {
  // A row that the run has already taken from its input can only be on its way again as a retry.
  if (last <= run.input_cursor) {
    const retried = await retryingBetween(ledger, run.id, after, last);
    return () => retried.map(asStoredRow);
  }
  const chunks = await chunksBetween(ledger, run.id, Math.max(after, skip), last);
  return () => chunks.flatMap(unpackRows).filter(([row]) => row > skip);
}

/**
 * Fetches a batch's rows outside any transaction. A build job of version 1 has them as its body too, which is ignored.
 */
export async function inputOf({ watcher, ledger }: LedgerRuntime, ticket: BatchTicket): Promise<BatchInput> {
  const run = await watcher.current(ticket.run);
  return run ? fetchInput(ledger, run, ticket) : () => [];
}

/**
 * A row that could not be read keeps its fault, and so fails again, unless someone has fixed its cells. A row of the
 * wrong width does not keep it: the width is checked again anyway, and a new migration may allow it.
 */
function asStoredRow({ row, line, cells, mended, ...fault }: StoredFailure): StoredRow {
  const isStillUnreadable = fault.code === 'malformed' && !mended && !isWidthFault(fault);
  return isStillUnreadable ? [row, line, cells, plainFault(fault)] : [row, line, cells];
}
