// The refusals of a request that a program may want to tell apart, or that the dashboard's users can meet.

import { quoted } from '../../text.js';
import type { Message } from '../message.js';
import { sentences } from '../wording.js';
import { figure } from './phrases.js';

export const REQUEST_REFUSALS = {
  'no-such-run': sentences(({ run }: { run: string }) => ({
    problem: `this database has no run ${quoted(run)}.`,
    advice: '"rowgraft status" lists its runs.',
  })),
  'dry-run-not-resumable': sentences(({ run }: { run: string }) => ({
    problem: `the run ${run} is a dry run, so it cannot be resumed.`,
    advice: `To load its rows, use "rowgraft confirm ${run}".`,
  })),
  'idempotency-key-taken': sentences(({ run, param }: { run: string; param: string }) => ({
    problem: `the run ${run} has that idempotency key, and another value for ${param}.`,
    remedy: 'Give this one a key of its own.',
  })),
  'shims-changed': sentences(({ files }: { files: readonly string[] }) => ({
    problem: "the run's code is gone, or has changed since the run was enqueued.",
    advice: `It was in ${files.join(' and ')}. To use the new code, run "rowgraft retry" with --migration FILE; to use the old, name its folder with --migrations DIR.`,
  })),
  'retry-would-stop': sentences(({ reason }: { reason: Message }, say) => ({
    problem: `the retry would stop: ${say(reason)}`,
  })),
  'upload-too-large': sentences(({ limit }: { limit: number }) => ({
    problem: `The file is larger than the ${figure(limit)} bytes that this dashboard allows.`,
    advice: '--max-upload-bytes sets the limit.',
  })),
};
