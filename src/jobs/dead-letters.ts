import { setTimeout as sleep } from 'node:timers/promises';
import {
  announceAll,
  type DeadLetter,
  runsWithChanges,
  settledFailureCount,
  takeChanges,
  withdrawUnfailed,
} from '../ledger/failures/dead-letter-changes.js';
import type { Runtime } from '../run/connections/runtime.js';

const PAGE = 1000;
const TURN_MS = 50;
const LETTER_VERSION = 1;
const JOB_ID = /^failed-(\w+)-(\d+)$/;

function jobIdOf(run: string, row: number): string {
  return `failed-${run}-${row}`;
}

/** The queues' database may lack a character of a column's name. */
function asciiJson(value: object): string {
  return JSON.stringify(value).replace(
    /[\x7f-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Brings the dead-letter queue up to date with a run's failed rows: one job for each. */
export async function syncDeadLetters(runtime: Runtime, run: string): Promise<void> {
  if (!(await runsWithChanges(runtime.ledger, run)).length) return;
  for (;;) {
    const more = await runtime.transaction(async (ledger) => {
      const changes = await takeChanges(ledger, run, PAGE);
      if (!changes?.length) return changes ? false : 'later';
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
      return true;
    });
    if (!more) return;
    if (more === 'later') await sleep(TURN_MS);
  }
}

/** Sends the changes that a crash left behind. */
export async function syncAllDeadLetters(runtime: Runtime): Promise<void> {
  for (const run of await runsWithChanges(runtime.ledger)) await syncDeadLetters(runtime, run);
}

/** Repairs a queue that has lost jobs, as Redis does when it restarts empty, or that holds jobs too many. */
export async function reconcileDeadLetters(runtime: Runtime): Promise<void> {
  const expected = await settledFailureCount(runtime.ledger);
  if (expected === undefined) return;
  const queue = await runtime.queues.queue('dead-letter');
  const held = await queue.getWaitingCount();
  if (held === expected || (await settledFailureCount(runtime.ledger)) !== expected) return;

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
  await announceAll(runtime.ledger);
  await syncAllDeadLetters(runtime);
}
