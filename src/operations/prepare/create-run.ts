// Adds a run to the ledger. Every run is made here, so that an idempotency key means the same wherever it is used: it
// gives back the run that already has the key, but never a run with other parameters, which may be another tenant's.

import { refusal } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { insertRun, type NewRun, type Run, type RunChanges, runWithKey, updateRun } from '../../ledger/runs/runs.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { paramsOf, type Pinned, readPinned } from '../../run/pinned.js';

type Params = Readonly<Record<string, string>>;

/** A run that an operation has made or found, with what the caller should be told beside the run's own warnings. */
export interface RunWithNotes {
  readonly run: Run;
  readonly notes: readonly Message[];
}

/**
 * Inserts a run whose pinned part is still to be saved. Returns undefined if it has done so. If another run has the
 * idempotency key, it inserts nothing and returns that run.
 */
export async function createRun(ledger: Ledger, run: NewRun, params: Params): Promise<RunWithNotes | undefined> {
  while (!(await insertRun(ledger, run))) {
    const earlier = await runWithSameKey(ledger, run.idempotencyKey, async () => params);
    // Otherwise the run that had the key has just been pruned, and the key is free again.
    if (earlier) return earlier;
  }
  return undefined;
}

/**
 * Finds the run that has an idempotency key, and refuses the call if that run has other parameters. `paramsFor` gives
 * this call's parameters. It is told the earlier run's, so that it can spare itself the work where they are plain.
 */
export async function runWithSameKey(
  ledger: Ledger,
  key: string | undefined,
  paramsFor: (earlier: Params) => Promise<Params>,
): Promise<RunWithNotes | undefined> {
  const run = key === undefined ? undefined : await runWithKey(ledger, key);
  if (!run) return undefined;
  const { paramsOfCall, files } = await readPinned(ledger, run.id);
  const earlier = paramsOfCall ?? paramsOf(files);
  const params = await paramsFor(earlier);
  // Of a run that an earlier release made, only its files' parameters are known, so only the shared names can be
  // compared.
  const names = paramsOfCall
    ? Object.keys({ ...earlier, ...params })
    : Object.keys(earlier).filter((name) => Object.hasOwn(params, name));
  const differing = names.find((name) => earlier[name] !== params[name]);
  if (differing === undefined) return { run, notes: [message('idempotency-key-reused', {})] };
  throw refusal('idempotency-key-taken', { run: run.id, param: differing });
}

/** Saves a new run's pinned part, with the number of rows that it has to do. The run can then be worked on. */
export function finishCreating(
  ledger: Ledger,
  id: string,
  pinned: Pinned,
  changes: RunChanges & Pick<Run, 'read'>,
): Promise<Run> {
  return updateRun(ledger, id, { ...changes, pinned: JSON.stringify(pinned) });
}
