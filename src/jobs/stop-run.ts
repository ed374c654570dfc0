// Stopping a run, with the reason. A stopped run keeps its rows, and can be resumed.

import { errorData, messageOf, RowgraftError } from '../errors.js';
import { lockRun, stoppedFor, updateRun } from '../ledger/runs/runs.js';
import { message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { isDatabaseError } from '../postgres/errors.js';
import type { Ticket } from '../queues/payloads.js';
import type { Runtime } from '../run/connections/runtime.js';
import { isCurrent } from './context/job.js';

/** Stops a run so that it can be resumed. Does nothing if the run has ended, or begun a new epoch, since the ticket. */
export async function stopRun(runtime: Runtime, ticket: Ticket, reason: Message): Promise<void> {
  await runtime.transaction(async (ledger) => {
    const run = await lockRun(ledger, ticket.run);
    if (isCurrent(run, ticket)) await updateRun(ledger, run.id, stoppedFor(reason));
  });
  runtime.watcher.forget(ticket.run);
}

/** Stops a run for an error that every row would meet. */
export async function stopForError(runtime: Runtime, ticket: Ticket, error: unknown): Promise<void> {
  // The reason may quote a cell, so it goes to the ledger and not to the log.
  runtime.log.info({ run: ticket.run, code: isDatabaseError(error) ? error.code : undefined }, 'the run is stopped');
  runtime.log.debug({ run: ticket.run, stack: (error as Error).stack }, 'what stopped the run');
  await stopRun(runtime, ticket, reasonFor(error));
}

function reasonFor(error: unknown): Message {
  if (error instanceof RowgraftError) return errorData(error);
  if (isDatabaseError(error)) return message('database-error', { detail: error.message });
  return message('unexpected-error', { detail: messageOf(error) });
}
