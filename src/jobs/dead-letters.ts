// Keeps the dead-letter queue in step with the ledger: one job for each failed row. The transaction that fails or
// retries a row notes the change in the ledger, and the functions here pass those changes on to the queue afterwards.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  type DeadLetter,
  noteAllFailedRows,
  runsWithChanges,
  settledFailureCount,
  takeChanges,
  withdrawUnfailed,
} from '../ledger/failures/dead-letter-changes.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Runtime } from '../run/connections/runtime.js';

const PAGE = 1000;
/** How long to wait while another process is passing on the same run's changes. */
const BUSY_PAUSE_MS = 50;
const LETTER_VERSION = 1;
const JOB_ID = /^failed-(\w+)-(\d+)$/;

function jobIdOf(run: string, row: number): string {
  return `failed-${run}-${row}`;
}

/** JSON with everything but ASCII escaped, since the queues' database may lack a character of a column's name. */
function asciiJson(value: object): string {
  return JSON.stringify(value).replace(
    /[\x7f-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Brings the dead-letter queue up to date with a run's failed rows: one job for each. */
export async function syncDeadLetters(runtime: Runtime, run: string): Promise<void> {
  if ((await runsWithChanges(runtime.ledger, run)).length === 0) return;
  for (;;) {
    const outcome = await runtime.transaction((ledger) => sendSomeChanges(runtime, ledger, run));
    if (outcome === 'none-left') return;
    if (outcome === 'busy') await sleep(BUSY_PAUSE_MS);
  }
}

/** The changes leave the ledger only if the transaction commits, so none is lost if the queue cannot be reached. */
async function sendSomeChanges(runtime: Runtime, ledger: Ledger, run: string): Promise<'sent' | 'none-left' | 'busy'> {
  const changes = await takeChanges(ledger, run, PAGE);
  if (!changes) return 'busy';
  if (changes.length === 0) return 'none-left';
  const queue = await runtime.queues.queue('dead-letter');
  await Promise.all(changes.filter(({ replaces }) => replaces).map(({ row }) => queue.remove(jobIdOf(run, row))));
  const letters = changes.flatMap(({ letter }) => letter ?? []);
  await queue.addBulk(
    letters.map((letter) => ({
      name: letter.code,
      data: asciiJson({ version: LETTER_VERSION, ...letter }),
      opts: { jobId: jobIdOf(run, letter.row) },
    })),
  );
  return 'sent';
}

/** Sends the changes of every run, including any that a crash left behind. */
export async function syncAllDeadLetters(runtime: Runtime): Promise<void> {
  for (const run of await runsWithChanges(runtime.ledger)) await syncDeadLetters(runtime, run);
}

/** Repairs a queue that has lost jobs, as Redis does when it restarts empty, or that holds too many. */
export async function reconcileDeadLetters(runtime: Runtime): Promise<void> {
  const expected = await settledFailureCount(runtime.ledger);
  if (expected === undefined) return;
  const queue = await runtime.queues.queue('dead-letter');
  const held = await queue.getWaitingCount();
  if (held === expected) return;
  // The difference means nothing if rows have failed or been retried between the two counts.
  if ((await settledFailureCount(runtime.ledger)) !== expected) return;

  runtime.log.info({ held, expected }, 'the dead-letter queue differs from the ledger, so it is repaired');
  for (let start = 0; start < held; start += PAGE) {
    const letters = (await queue.getRanges(['waiting'], start, start + PAGE - 1)).flatMap(
      (id): Pick<DeadLetter, 'run' | 'row'>[] => {
        const [, run, row] = JOB_ID.exec(id) ?? [];
        return run ? [{ run, row: Number(row) }] : [];
      },
    );
    await withdrawUnfailed(runtime.ledger, letters);
  }
  await noteAllFailedRows(runtime.ledger);
  await syncAllDeadLetters(runtime);
}
