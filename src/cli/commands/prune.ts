// The command `prune`, which removes old runs from the ledger.

import type { Command } from 'commander';
import { counted } from '../../text.js';
import { days } from '../arguments.js';
import { withRowgraft } from '../connection.js';
import { printResult } from '../output.js';

const PRUNE_EXAMPLES = `
Only runs that have ended for good are removed. The records that they saved stay, and
can then be neither undone nor traced. Naming a run whose undo is unfinished gives
that undo up.

Examples:
  rowgraft prune --older-than 7d
  rowgraft prune k3x9tqm2ab --with-failed`;

export function addPruneCommand(program: Command): void {
  program
    .command('prune')
    .description("remove old runs' bookkeeping from the ledger")
    .argument('[runs...]', 'only these runs, whatever their age')
    .option('--older-than <age>', 'as in 30d, the default, or 12h', days)
    .option('--with-failed', 'also runs that still have failed rows, which are then lost')
    .addHelpText('after', PRUNE_EXAMPLES)
    .action(
      (runs: string[], { olderThan, withFailed }: { olderThan?: number; withFailed?: boolean }, command: Command) =>
        withRowgraft(command, async (rowgraft, { json }) => {
          const pruned = await rowgraft.prune({
            runs: runs.length > 0 ? runs : undefined,
            olderThanDays: olderThan,
            withFailed,
          });
          const kept = `Kept ${pruned.kept.join(', ')}. Cancel a run that has not ended, and finish an undo that has begun; a run with failed rows needs --with-failed.`;
          await printResult(json, pruned, [
            `Removed ${counted(pruned.removed.length, 'run')}.`,
            ...(pruned.kept.length > 0 ? [kept] : []),
          ]);
        }),
    );
}
