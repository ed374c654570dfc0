import type { FailureCode } from '../errors.js';
import { type FailureFilter, failuresAfter, type StoredFailure } from '../ledger/failed-rows.js';
import type { Ledger } from '../ledger/ledger.js';
import { readPinned } from './pinned.js';

export interface FailedRow {
  /** Counts data rows from 1. */
  readonly row: number;
  /** The line of the file on which the row starts. */
  readonly line: number;
  readonly code: FailureCode;
  /** The column of the file that is to blame, where one is. */
  readonly field: string | null;
  readonly message: string;
  /** The row's cells by column name. A cell with no name of its own is under its place: `_4`. */
  readonly values: Readonly<Record<string, string | null>>;
}

const PAGE = 2000;

export async function* storedFailures(
  ledger: Ledger,
  run: string,
  filter: FailureFilter,
): AsyncGenerator<StoredFailure> {
  for (let after = 0; ; ) {
    const page = await failuresAfter(ledger, run, filter, after, PAGE);
    if (page.length === 0) return;
    yield* page;
    after = page.at(-1)!.row;
  }
}

export async function* failedRows(ledger: Ledger, run: string, filter: FailureFilter): AsyncGenerator<FailedRow> {
  const { header } = (await readPinned(ledger, run)).reading;
  const names = header.map((name, place) => (header.indexOf(name) === place ? name : ''));
  for await (const { row, line, code, field, message, cells } of storedFailures(ledger, run, filter)) {
    const values = Object.fromEntries(cells.map((cell, place) => [names[place] || `_${place + 1}`, cell]));
    yield { row, line, code, field, message, values };
  }
}
