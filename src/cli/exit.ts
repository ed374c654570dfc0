// The exit statuses of the commands.

import type { RunSummary } from '../index.js';

export const EXIT = { done: 0, refused: 1, usage: 2, failedRows: 3 } as const;

/** The status of a command that has waited for a run. */
export function exitFor({ state, rows, retry }: RunSummary): number {
  if (state !== 'completed' && !retry) return EXIT.refused;
  return rows.failed > 0 ? EXIT.failedRows : EXIT.done;
}
