// Gathers a run's warnings, and leaves out those that its migration makes `quiet`.

import type { Ledger } from '../../ledger/ledger.js';
import { type Findings, findingsOf, isActive, type Run } from '../../ledger/runs/runs.js';
import { liveWorkers } from '../../ledger/runs/workers.js';
import { message, noticeOf } from '../../messages/catalogue.js';
import type { Message, Notice } from '../../messages/message.js';
import { STAGES } from '../../queues/queues.js';
import { aboutFile, type Pinned, type PinnedFile } from '../../run/pinned.js';

/** Every warning about a run as it stands: of its files and migrations, of its batches so far, and of its workers. */
export async function warningsOf(ledger: Ledger, run: Run, pinned: Pinned): Promise<Message[]> {
  const findings = findingsOf(run);
  const ofFiles = pinned.files.flatMap((file, index) =>
    [...unloadedColumns(file, index, findings), ...file.planWarnings].map((warning) => aboutFile(file, warning)),
  );
  const absentAwaitsFixes = pinned.absent.length > 0 && !findings.left && run.failed > 0;
  return [
    ...ofFiles,
    ...pinned.warnings,
    ...findings.warnings,
    ...run.unkeyed.map((table) => message('no-complete-key', { table })),
    ...(absentAwaitsFixes ? [message('absent-awaits-fixes', {})] : []),
    ...(isActive(run) && !run.dry ? await workerWarnings(ledger, run) : []),
  ];
}

/** Warnings as a summary gives them: as texts and as data, without those that are `quiet`. */
export function shownWarnings(pinned: Pinned, all: readonly Message[]): { warnings: string[]; notices: Notice[] } {
  const notices = all.filter((warning) => !isQuiet(pinned, warning)).map(noticeOf);
  return { warnings: notices.map((notice) => notice.message), notices };
}

/** A warning about one file of an export goes by that file's migration. Any other must be quiet in all of them. */
function isQuiet({ files }: Pinned, { id, args }: Message): boolean {
  const own = files.filter(({ name }) => name === args.inFile);
  return (own.length > 0 ? own : files).every(({ migration }) => migration.quiet?.includes(id));
}

function unloadedColumns({ unmapped, reading, code }: PinnedFile, index: number, { readByShims }: Findings): Message[] {
  // A shim may read an unmapped column, and which ones it reads is known only once a batch has been through it.
  if (code.shims && !readByShims) return [];
  const names = reading.header.filter(
    (_, place) => unmapped.includes(place) && !readByShims?.includes(`${index}:${place}`),
  );
  return names.length > 0 ? [message('unmapped-columns', { columns: names })] : [];
}

/** Says why an active run may not be moving. Only the first stage that lacks a worker is named. */
export async function workerWarnings(ledger: Ledger, { id }: Run): Promise<Message[]> {
  const workers = (await liveWorkers(ledger)).filter(({ run }) => run === null || run === id);
  if (workers.length === 0) return [message('no-worker', { run: id })];
  return STAGES.flatMap((stage) => {
    const able = workers.filter(({ stages }) => stages.includes(stage));
    if (able.length === 0) return message('no-worker-for-stage', { stage });
    const allLackShims = stage !== 'read' && able.every(({ lacks }) => lacks.includes(id));
    return allLackShims ? message('no-worker-has-shims', { stage }) : [];
  }).slice(0, 1);
}
