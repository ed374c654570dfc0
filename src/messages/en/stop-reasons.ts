// Why a run has stopped. Any of these can be resumed once its cause is gone.

import { counted } from '../../text.js';
import type { Message } from '../message.js';
import { clause, sentences } from '../wording.js';
import { figure, recordOf } from './phrases.js';

type Absence = { readonly table: string; readonly count: number; readonly action: 'change' | 'delete' };

const NONE_CHANGED = 'No record has been made absent.';
const ALLOW_ABSENT = 'If that is meant, resume with --allow-absent';

export const STOP_REASONS = {
  'too-many-failures': clause(({ count }: { count: number }) => ({
    problem: `${counted(count, 'row')} failed, which is more than the run allows`,
    advice: '--max-failures sets the limit',
  })),
  interrupted: clause(() => ({ problem: 'it was interrupted' })),
  'dry-run-gave-way': sentences(() => ({
    problem:
      'the dry run could not finish, because other work in the database was waiting for its locks. Nothing has been changed.',
    advice: 'Try again when the database is less busy.',
  })),

  'too-many-absent': sentences(({ action, count, judged, table }: Absence & { judged: number }) => ({
    problem: `it would ${action} ${figure(count)} of ${counted(judged, `${recordOf(table)} record`)} as absent, so the input may be cut off. ${NONE_CHANGED}`,
    advice: ALLOW_ABSENT,
  })),
  'absent-from-empty-file': sentences(({ file, table }: { file: string; table: string }) => ({
    problem: `${file} has no rows, so every ${recordOf(table)} record that the run judges would be absent. ${NONE_CHANGED}`,
    advice: ALLOW_ABSENT,
  })),
  'absent-maybe-dismissed': sentences(({ action, count, table, row }: Absence & { row: number }) => ({
    problem: `it would ${action} ${counted(count, `${recordOf(table)} record`)} as absent, and cannot tell which one the dismissed row ${row} names, since only a shim or its values would find that. ${NONE_CHANGED}`,
    advice: ALLOW_ABSENT,
  })),

  'shims-cannot-load': clause(({ reason }: { reason: Message }, say) => ({
    problem: `while the shims were being loaded, ${say(reason)}`,
  })),
  'shims-fail-every-row': clause(({ reason }: { reason: Message }, say) => ({
    problem: `for row after row, ${say(reason)}`,
  })),
  'shims-fail-whole-batch': clause(({ reason }: { reason: Message }, say) => ({
    problem: `again and again, though for no one row, ${say(reason)}`,
  })),

  'queues-refuse-run': clause(({ detail }: { detail: string }) => ({
    problem: `the queues refuse the run: ${detail}`,
  })),
  'database-error': clause(({ detail }: { detail: string }) => ({ problem: detail })),
  'unexpected-error': clause(({ detail }: { detail: string }) => ({ problem: `an unexpected error: ${detail}` })),
  /** The refusal of a migration or a setting. Only engineers can act on these, so they have no ids of their own. */
  refused: clause(({ detail }: { detail: string }) => ({ problem: detail })),
};
