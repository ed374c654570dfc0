// Warnings about the course of a run, and what a retry, a dismissal or a confirmation has to tell its caller.

import { counted, quoted } from '../../text.js';
import { sentences } from '../wording.js';
import { recordOf } from './phrases.js';

type OfTable = { readonly table: string };
type Count = { readonly count: number };

/** The cells of a fixed file that are in some doubt: how many, and the first of them. */
export type DoubtfulCells = Count & {
  readonly row: number;
  readonly field: string;
  readonly stored: string;
  readonly value: string;
};

function cells({ count, row, field, stored, value }: DoubtfulCells): string {
  return `${counted(count, 'cell')}, first in row ${row}, where ${field} was ${quoted(stored)} and the file has ${quoted(value)}`;
}

export const RUN_WARNINGS = {
  // Workers and servers
  'no-worker': sentences(({ run }: { run: string }) => ({
    problem: 'No worker is running, so the run waits.',
    advice: `Start one with "rowgraft worker", or do the work with "rowgraft resume ${run}".`,
  })),
  'no-worker-for-stage': sentences(({ stage }: { stage: string }) => ({
    problem: `No worker is running the ${stage} stage.`,
  })),
  'no-worker-has-shims': sentences(({ stage }: { stage: string }) => ({
    problem: `No ${stage} worker has this run's shims, so the run waits.`,
    advice:
      'They are missing from its --migrations folder, or differ. In a program, give their folder to work({ migrations }).',
  })),
  'redis-may-evict': sentences(({ policy }: { policy: string }) => ({
    problem: `Redis may evict jobs, which stalls runs: its maxmemory-policy is ${policy}.`,
    advice: 'Set it to noeviction.',
  })),
  'unknown-url-parameter': sentences(({ parameter }: { parameter: string }) => ({
    problem: `The parameter ${quoted(parameter)} of the database URL is not understood, so it is ignored.`,
    advice: 'Correct it, or take it out.',
  })),
  'unknown-option': sentences(({ method, option }: { method: string; option: string }) => ({
    problem: `The library's ${method} has no option ${quoted(option)}, so it is ignored.`,
  })),
  'sequence-behind': sentences(({ sequence, table }: OfTable & { sequence: string }) => ({
    problem: `The sequence ${sequence} is behind the ids in ${table}, so a real run may fail rows as duplicates.`,
    advice: 'Move it on with setval.',
  })),
  'dry-run-estimated': sentences(() => ({
    problem:
      'These figures are estimates. The dry run had to release its locks for other work in the database, so later rows did not see the records of earlier rows.',
    advice: 'For exact figures, repeat it when the database is less busy.',
  })),

  // Requests that were made twice
  'idempotency-key-reused': sentences(() => ({
    problem: 'This run already has that idempotency key, so the input was not loaded again.',
  })),
  'idempotency-key-in-use': sentences(({ run }: { run: string }) => ({
    problem: `The run ${run} already has that idempotency key, so confirming this dry run would load nothing.`,
  })),
  'already-confirmed': sentences(({ run }: { run: string }) => ({
    problem: `The dry run ${run} was confirmed before, so it was not loaded again.`,
  })),

  // Records that the file lacks
  'absent-awaits-fixes': sentences(() => ({
    problem: 'Records that the file lacks are dealt with only once no row is failed.',
    advice: 'So `absent` has not acted.',
  })),
  'absent-type-not-given': sentences(({ table }: OfTable) => ({
    problem: `Nothing in this input gives ${recordOf(table)} records, so none of them counts as absent.`,
  })),
  'absent-input-incomplete': sentences(({ table, pattern }: OfTable & { pattern?: string }) => ({
    problem: `This input lacks ${pattern ?? 'an optional column'}, which may give ${recordOf(table)} records, so none of them counts as absent.`,
  })),
  'absent-overtaken': sentences(({ run, table, hasBegun }: OfTable & { run: string; hasBegun: boolean }) => ({
    problem: `The later run ${run} has loaded ${table} too, so this run has left ${hasBegun ? 'the rest of its' : 'its'} absent records alone.`,
  })),
  'absent-records-left': sentences(({ count, reason }: Count & { reason: string }) => ({
    problem: `The run had to leave ${counted(count, 'absent record')} in place, the first because ${reason}.`,
  })),
  'absent-spared-dismissed': sentences(({ count }: Count) => ({
    problem: `The records whose keys stand in the ${counted(count, 'dismissed row')} do not count as absent, where those keys could be read without a shim.`,
  })),

  // Retries and dismissals
  'no-rows-to-retry': sentences(() => ({ problem: 'There were no such failed rows to retry.' })),
  'no-rows-to-dismiss': sentences(() => ({ problem: 'There were no such rows to dismiss.' })),
  'no-rows-to-restore': sentences(() => ({ problem: 'There were no such rows to restore.' })),
  'file-not-read-again': sentences(({ setting }: { setting: string }) => ({
    problem: 'The file is not read again for a retry.',
    advice: `So input.${setting} changes nothing. Load the file anew for that.`,
  })),
  'fixed-rows-not-failed': sentences(({ count, rows, code }: Count & { rows: readonly number[]; code?: string }) => {
    const why = code === undefined ? 'not failed now' : `not failed as ${code} now`;
    const listed = rows.join(', ') + (count > rows.length ? '…' : '');
    return { problem: `Left out of this retry, as ${why}: ${counted(count, 'fixed row')} (${listed}).` };
  }),
  'fixed-sheet-left-out': sentences(({ sheet }: { sheet: string }) => ({
    problem: `The sheet ${quoted(sheet)} has no _row column, so it is left out.`,
  })),
  'respelt-cells-ignored': sentences((args: DoubtfulCells) => ({
    problem: `Not taken, as a spreadsheet may have made the change: ${cells(args)}.`,
  })),
  'respelt-cells-taken': sentences((args: DoubtfulCells) => ({
    problem: `Taken, as they were to blame, though a spreadsheet may have made the change: ${cells(args)}.`,
  })),
  'outdated-cells-ignored': sentences((args: DoubtfulCells) => ({
    problem: `Not taken, as the file is older than an edit of them: ${cells(args)}.`,
    remedy: 'To change them back, start from a new file of the failed rows.',
  })),
  'edited-cells-replaced': sentences((args: DoubtfulCells) => ({
    problem: `Taken, though they were edited after the file was made: ${cells(args)}.`,
  })),

  // What the dry run of a retry does not show
  'retry-would-exceed-failures': sentences(({ limit }: { limit: number }) => ({
    problem: `The retry would stop on the way, since the run allows only ${counted(limit, 'failed row')}.`,
  })),
  'retry-would-continue': sentences(({ count }: Count) => ({
    problem: `The retry would also go on with ${counted(count, 'pending row')}, which this leaves out.`,
  })),
  'retry-would-apply-absent': sentences(() => ({
    problem: 'The absent records would then be dealt with. This does not show what would become of them.',
  })),
};
