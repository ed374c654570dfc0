// The command `status`, which prints one run's summary or lists the runs, and can wait for a run to end.

import type { Command } from 'commander';
import type { RunStatus } from '../../index.js';
import { wholeNumber } from '../arguments.js';
import { withRowgraft } from '../connection.js';
import { addResultFiles, followCommand, type ResultFiles } from '../follow-run.js';
import { columns, figure, printResult, timeText } from '../output.js';
import { printSummary } from '../summary.js';

const EXAMPLES = `
Examples:
  rowgraft status
  rowgraft status k3x9tqm2ab --wait --json`;

export function addStatusCommand(program: Command): void {
  const status = program
    .command('status')
    .description("show one run's summary, or list the runs")
    .argument('[run]', "the run's id")
    .option('--wait', 'wait until the run has ended, and exit as "run" would')
    .option('--limit <runs>', 'list this many of the newest runs', wholeNumber(1), 50);
  addResultFiles(status).addHelpText('after', EXAMPLES).action(showStatus);
}

interface Flags extends ResultFiles {
  readonly limit: number;
  readonly wait?: boolean;
}

function showStatus(
  run: string | undefined,
  { limit, wait, rejects, extract }: Flags,
  command: Command,
): Promise<void> {
  if (wait ?? rejects ?? extract) {
    if (run === undefined || !wait) command.error('error: --wait needs a run, and --rejects and --extract need --wait');
    return followCommand(command, [], (rowgraft, following) => rowgraft.wait(run, following));
  }
  return withRowgraft(command, async (rowgraft, { json }) => {
    if (run !== undefined) return printSummary(command, await rowgraft.status(run));
    const runs = await rowgraft.runs({ limit });
    return printResult(json, runs, runs.length > 0 ? listing(runs) : ['There are no runs yet.']);
  });
}

function listing(runs: readonly RunStatus[]): string[] {
  return columns([
    ['Run', 'Enqueued (UTC)', 'State', 'Read', 'Saved', 'Skipped', 'Failed', 'Pending', 'File'],
    ...runs.map(({ run, createdAt, state, dryRun, rows, file }) => [
      run,
      timeText(createdAt),
      dryRun ? `${state} (dry)` : state,
      ...[rows.read, rows.saved, rows.skipped, rows.failed, rows.pending].map(figure),
      file,
    ]),
  ]);
}
